#include "columns/protocols.hpp"

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

namespace ransack::test {
namespace {

using std::to_string;

std::size_t code_of(char base) { return std::string_view("ACGT").find(base); }

std::string as_text(std::string qualities) {
    for (char& quality : qualities) quality += '!';
    return qualities;
}

template <class Items>
Items as_aligned(const Alignment& read, Items items) {
    if ((read.flag & 16) != 0) std::ranges::reverse(items);
    return items;
}

// `bases` and `qualities` are in sequencing order.
Alignment aligned(const std::string& name, std::uint32_t flag, std::size_t pos, const std::string& bases,
                  const std::string& qualities) {
    Alignment read;
    read.name = name;
    read.flag = flag;
    read.ref = 0;
    read.pos = static_cast<std::int32_t>(pos);
    read.op(bases.size(), 'M');
    read.bases = (flag & 16) != 0 ? reverse_complement(bases) : bases;
    read.qualities = as_aligned(read, qualities);
    return read;
}

std::string flowcell_name(Dice& dice, std::size_t lane, std::size_t tile) {
    std::string name = "SIM:7:FLOW1AXX";
    for (const std::size_t field : {lane, tile, std::size_t{dice.below(9000)}, std::size_t{dice.below(9000)}})
        name.append(":").append(to_string(field));
    return name;
}

// Calls visit(first, length) for each homopolymer.
template <class Visit>
void each_run(const std::string& bases, Visit visit) {
    for (std::size_t first = 0, end = 0; first < bases.size(); first = end) {
        end = std::min(bases.find_first_not_of(bases[first], first), bases.size());
        visit(first, end - first);
    }
}

// Converts the read's bases, which are `reference` from `pos` on, and gives it MD and XM.
void convert(Dice& dice, const std::string& reference, bool top_strand, Alignment& read) {
    const auto [from, to, partner] = top_strand ? std::array{'C', 'T', 'G'} : std::array{'G', 'A', 'C'};
    const int toward = top_strand ? 1 : -1;
    std::string calls(read.bases.size(), '.');
    std::string md;
    std::size_t run = 0;
    for (std::size_t at = 0; at < read.bases.size(); ++at, ++run) {
        const char* const here = &reference[read.pos + at];
        if (*here != from) continue;
        const int context = here[toward] == partner ? 0 : here[toward + toward] == partner ? 1 : 2;
        const bool kept = context == 0 ? !dice.one_in(4) : dice.one_in(100);
        calls[at] = (kept ? "ZXH" : "zxh")[context];
        if (kept) continue;
        read.bases[at] = to;
        md.append(to_string(std::exchange(run, ~std::size_t{0}))).push_back(from);
    }
    read.text("MD", md + to_string(run));
    read.text("XM", calls);
}

}  // namespace

std::vector<Alignment> multimapped_pairs(std::size_t pairs, std::uint64_t seed) {
    Dice dice(seed);
    std::vector<Alignment> reads;
    const auto strand = [&] { return 16 * dice.below(2); };
    for (std::size_t pair = 0; pair < pairs; ++pair) {
        for (const std::uint32_t flag : {65, 129}) {
            const std::string name = to_string(pair);
            const std::string bases = dice.letters(60);
            std::string qualities = dice.letters(60, "\2\x0b\x19\x25");
            // Only the bases tell that this is low.
            for (std::size_t at = 0; at < 60; ++at) qualities[at] = bases[at] == 'G' ? '\2' : qualities[at];
            reads.push_back(aligned(name, flag + strand(), dice.below(90000), bases, qualities));
            reads.push_back(aligned(name, flag + 256 + strand(), dice.below(90000), bases, qualities));
            const std::size_t clip = dice.below(30);
            Alignment part =
                aligned(name, flag + 2048 + strand(), 5, bases.substr(clip, 25), qualities.substr(clip, 25));
            const std::vector<std::uint32_t> cigar = {static_cast<std::uint32_t>(clip << 4 | 5), part.cigar[0],
                                                      static_cast<std::uint32_t>((35 - clip) << 4 | 5)};
            part.cigar = as_aligned(part, cigar);
            reads.push_back(part);
        }
    }
    return reads;
}

std::vector<Alignment> recalibrated_reads(std::size_t count, unsigned parts, std::uint64_t seed) {
    constexpr std::size_t kLength = 40;
    Dice dice(seed);
    std::vector<std::uint32_t> terms(1024);
    for (std::uint32_t& term : terms) term = dice.below(std::uint64_t{6} * parts);
    std::vector<Alignment> reads;
    for (std::size_t n = 0; n < count; ++n) {
        const std::size_t lane = dice.below(2);
        const std::uint32_t second = dice.below(2);
        const std::string bases = dice.letters(kLength);
        const std::string originals = dice.letters(kLength, "\x0c\x16\x20\x20");
        std::string qualities = originals;
        for (std::size_t at = 0; at < kLength; ++at) {
            const std::uint32_t* row = &terms[128 * (4 * lane + originals[at] / 10)];
            const std::uint32_t by_pair = at == 0 ? 0 : row[100 + 4 * code_of(bases[at - 1]) + code_of(bases[at])];
            qualities[at] =
                static_cast<char>(originals[at] + (row[kLength * second + at] + by_pair + parts / 2) / parts);
        }
        const std::uint32_t flag = (65 + 64 * second) | 16 * dice.below(2);
        Alignment read = aligned(flowcell_name(dice, lane + 1, dice.below(99)), flag, 50 * n, bases, qualities);
        read.text("RG", lane == 0 ? "first" : "second");
        if (!dice.one_in(200)) read.text("OQ", as_text(as_aligned(read, originals)));
        reads.push_back(read);
    }
    return reads;
}

std::vector<Alignment> tiled_reads(std::size_t count, unsigned values, std::uint64_t seed) {
    constexpr std::size_t kLength = 41;
    Dice dice(seed);
    std::vector<Alignment> reads(count);
    std::string luck;
    for (std::size_t n = 0; n < count; ++n) {
        if (n % 100 == 0) luck = dice.letters(kLength, "01");
        reads[n].name = flowcell_name(dice, 1, 1101 + n / 100);
        reads[n].bases = dice.letters(kLength);
        for (const char good : luck)
            reads[n].qualities += static_cast<char>((good == '1' ? 30 : 10) + dice.below(values / 2));
    }
    return reads;
}

std::vector<Alignment> amplicons(std::size_t count, std::uint64_t seed) {
    Dice dice(seed);
    std::vector<std::string> frames(8, dice.letters(100));
    for (std::string& frame : frames) frame.replace(20, 10, dice.letters(10)).replace(60, 10, dice.letters(10));
    std::vector<Alignment> reads(count);
    for (Alignment& read : reads) {
        read.bases = frames[dice.below(8)].substr(0, 50);
        read.bases += frames[dice.below(8)].substr(50);
        for (std::size_t at = 4; at < 100; at += 13) {
            if (dice.one_in(4)) read.bases[at] = "ACGT"[dice.below(4)];
        }
        if (dice.one_in(100)) read.bases[dice.below(100)] = 'N';
    }
    return reads;
}

std::vector<Alignment> bisulfite_reads(std::size_t count, std::uint64_t seed) {
    Dice dice(seed);
    const std::string reference = dice.letters(10 * count + 200);
    std::vector<Alignment> reads;
    for (std::size_t n = 0; n < count; ++n) {
        const std::size_t pos = 10 * n + 2;
        Alignment read = aligned(to_string(n), 0, pos, reference.substr(pos, 100), std::string(100, 30));
        read.flag = 16 * dice.below(2);
        convert(dice, reference, dice.one_in(2), read);
        reads.push_back(read);
    }
    return reads;
}

std::vector<Alignment> ultima_reads(std::size_t count, std::uint64_t seed) {
    constexpr std::size_t kLength = 200;
    Dice dice(seed);
    std::vector<Alignment> reads;
    for (std::size_t n = 0; n < count; ++n) {
        std::string bases = dice.letters(kLength);
        if (dice.one_in(20)) bases.replace(100, 40, 40, 'T');
        std::string qualities(kLength, 0);
        std::string gaps(kLength, 0);
        std::vector<std::uint32_t> slips(kLength);
        each_run(bases, [&](std::size_t first, std::size_t length) {
            const std::size_t before = first == 0 ? 0 : code_of(bases[first - 1]);
            gaps.replace(first, length, length, static_cast<char>('0' + 2 * before + dice.below(2)));
            for (std::size_t in = 0; 2 * in < length; ++in) {
                const std::size_t quality = 40 - 4 * std::min<std::size_t>(length, 5) + dice.below(4);
                qualities[first + in] = qualities[first + length - 1 - in] = static_cast<char>(quality);
                slips[first + in] = slips[first + length - 1 - in] = quality % 2 + dice.below(2) - 1;
            }
        });
        const std::string bead = to_string(dice.below(200'000'000));
        const std::string name = std::string("034_1-Z01-").append(9 - bead.size(), '0').append(bead);
        Alignment read = aligned(name, 16 * dice.below(2), 300 * n, bases, qualities);
        read.array("tp", 'c', as_aligned(read, slips));
        read.text("t0", as_aligned(read, gaps));
        read.text("bi", bead);
        reads.push_back(read);
    }
    return reads;
}

std::vector<Alignment> ion_torrent_reads(std::size_t count, unsigned unit, std::uint64_t seed) {
    constexpr std::string_view kFlows = "TACGTACGTCTGAGCATCGATCGATGTACAGC";
    Dice dice(seed);
    std::vector<Alignment> reads;
    for (std::size_t n = 0; n < count; ++n) {
        // The key comes before the read, and the adapter after it.
        const std::string all = dice.letters(230).replace(0, 5, dice.one_in(2) ? "TCAGA" : "TCAGT");
        std::vector<std::uint32_t> signals(700);
        for (std::size_t flow = 0, at = 0; at < all.size(); ++flow) {
            signals.at(flow) = dice.below(8);
            for (; at < all.size() && all[at] == kFlows[flow % kFlows.size()]; ++at) signals[flow] += unit;
        }
        reads.push_back(aligned(to_string(n), 16 * dice.below(2), 300 * n, all.substr(4, 200), std::string(200, 30)));
        reads.back().array("FZ", unit == 100 ? 'S' : 's', signals);
    }
    return reads;
}

std::vector<Alignment> reads_with_moves(std::size_t count, std::uint64_t seed) {
    Dice dice(seed);
    std::vector<Alignment> reads;
    for (std::size_t n = 0; n < count; ++n) {
        const std::string bases = dice.letters(500);
        std::vector<std::uint32_t> moves = {5};
        for (const char base : bases) {
            moves.push_back(1);
            moves.resize(moves.size() + (dice.one_in(2000) ? 400 : 2 * code_of(base)));
        }
        reads.push_back(aligned(to_string(n), 16 * dice.below(2), 600 * n, bases, std::string(500, 20)));
        reads.back().array("mv", 'c', moves);
    }
    return reads;
}

std::vector<Alignment> reads_with_hits(std::size_t count, std::uint64_t seed) {
    Dice dice(seed);
    std::vector<Alignment> reads;
    for (std::size_t n = 0, pos = 1000; n < count; ++n, pos += 1 + dice.below(256)) {
        const bool reverse = dice.one_in(2);
        Alignment read = aligned(to_string(n), reverse ? 16 : 0, pos, dice.letters(30), std::string(30, 30));
        read.mapq = dice.below(60);
        const std::string gene = to_string(n / 100);
        std::string hits = "ENST7";
        hits.append(gene).append(reverse ? ",-" : ",+").append(to_string(pos + 77)).append(",30M;ENST8");
        hits.append(gene).append(reverse ? ",+" : ",-").append(to_string(9'000'000 - pos)).append(",30M");
        read.text("TX", hits);
        std::string own = "chrM,";
        own.append(to_string(pos + 1)).append(reverse ? ",-," : ",+,").append("30M,").append(to_string(read.mapq));
        read.text("OA", own.append(",null;"));
        reads.push_back(read);
    }
    return reads;
}

std::vector<Alignment> split_reads(std::size_t count, std::uint64_t seed) {
    Dice dice(seed);
    std::vector<Alignment> reads;
    for (std::size_t n = 0; n < count; ++n) {
        std::array<Alignment, 2> parts;
        for (const std::uint32_t part : {0, 1}) {
            parts[part] =
                aligned(to_string(n), 2048 * part + 16 * dice.below(2), dice.below(1 << 24), dice.letters(20), "");
            parts[part].op(1 + dice.below(99), part == 0 ? 'S' : 'H');
            parts[part].mapq = dice.below(60);
        }
        const std::size_t style = 6 * n / count;
        for (const std::uint32_t part : {0, 1}) {
            Alignment other = parts[1 - part];
            if (style % 2 != 0) other.cigar = as_aligned(other, other.cigar);
            std::string cigar = other.cigar_text();
            if (style >= 2) std::ranges::replace(cigar, style < 4 ? 'H' : 'S', style < 4 ? 'S' : 'H');
            std::string text = "chr1,";
            text.append(to_string(other.pos + 1 - style % 2))
                .append((other.flag & 16) != 0 ? ",-," : ",+,")
                .append(cigar);
            text.append(",").append(to_string(other.mapq)).append(",").append(to_string(dice.below(4))).append(";");
            parts[part].text("SA", text);
            reads.push_back(parts[part]);
        }
    }
    return reads;
}

std::vector<Alignment> binned_reads(std::size_t count, unsigned values, unsigned cause, std::uint64_t seed) {
    constexpr std::size_t kLength = 41;
    Dice dice(seed);
    std::vector<Alignment> reads;
    for (std::size_t n = 0; n < count; ++n) {
        const std::uint32_t second = dice.below(2);
        const std::uint32_t luck = dice.below(4);
        const std::string bases = dice.letters(kLength, cause == 5 ? "ACGTNN" : "ACGT");
        std::string qualities;
        for (std::size_t at = 0; at < kLength; ++at) {
            // The second read and a lucky one show in only some qualities, so that the last few tell little.
            const std::array<std::size_t, kCausesOfQuality> levels = {at * at / 7,
                                                                      dice.one_in(3) ? 3 * second : dice.below(4),
                                                                      dice.one_in(2) ? luck : dice.below(4),
                                                                      code_of(bases[at]),
                                                                      at > 0 && bases[at] == bases[at - 1] ? 0U : 3U,
                                                                      bases[at] == 'N' ? 0U : 3U};
            qualities += static_cast<char>(2 + 7 * (dice.one_in(10) ? dice.below(values) : levels.at(cause) % 4));
        }
        reads.push_back(aligned(to_string(n), 65 + 64 * second, 50 * n, bases, qualities));
    }
    return reads;
}

std::vector<Alignment> spoilt(std::vector<Alignment> reads, std::uint32_t odds, std::uint64_t seed) {
    Dice dice(seed);
    for (Alignment& read : reads) {
        if (!dice.one_in(odds)) continue;
        const std::uint32_t way = dice.below(8);
        const auto spoil = [&](std::string& text, char byte) {
            if (!text.empty()) text[dice.below(text.size())] = byte;
        };
        if (way <= 1) spoil(read.tags, static_cast<char>(dice.below(256)));
        if (way == 2) spoil(read.tags, dice.letters(1, "\1,+-^019CG")[0]);
        if (way == 3) spoil(read.qualities, static_cast<char>(dice.below(256)));
        if (way == 4) spoil(read.bases, dice.letters(1, "ACGTN=")[0]);
        if (way == 5) read.flag ^= 1U << dice.below(12);
        if (way == 6) read.bases.resize(dice.skewed(read.bases.size() + 1));
        if (way == 7) read.qualities.clear();
    }
    return reads;
}

}  // namespace ransack::test
