#include "columns/simulate.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace ransack::test {
namespace {

using std::to_string;

std::string joined(std::initializer_list<std::string> parts) {
    std::string all;
    for (const std::string& part : parts) all += part;
    return all;
}

// Reads come from a sample that differs from the reference here and there.
class Sequencer {
public:
    Sequencer(Dice& dice, std::size_t size) : dice_(dice), reference_(dice.letters(size + 12000)), sample_(reference_) {
        for (std::size_t at = 100; at < sample_.size(); at += 1 + dice.below(600)) sample_[at] = "ACGT"[dice.below(4)];
    }

    // Fills in the CIGAR, bases and qualities of a read at its position. Returns MD, and counts `edits`.
    std::string align(Alignment& read, std::size_t length, bool explicit_matches) {
        std::string md;
        std::size_t run = 0;
        const auto end_run = [&](const std::string& text) { md.append(to_string(std::exchange(run, 0))).append(text); };
        edits = 0;
        if (dice_.one_in(8)) insert(read, 1 + dice_.skewed(20), 'S');
        for (std::size_t at = read.pos, first = read.bases.size(); read.bases.size() < length; ++at) {
            const bool inside = read.bases.size() > first && read.bases.size() + 4 < length;
            if (inside && !explicit_matches && at % 1500 == 700) {
                read.op(200, 'N');
                at += 200;
            } else if (inside && dice_.one_in(900)) {
                edits += insert(read, 1 + dice_.skewed(3), 'I');
            } else if (inside && dice_.one_in(900)) {
                read.op(2, 'D');
                end_run(joined({"^", reference_.substr(at, 2)}));
                at += 2;
                edits += 2;
            }
            read.bases += dice_.one_in(150) ? "ACGTN"[dice_.below(5)] : sample_[at];
            const bool same = read.bases.back() == reference_[at];
            read.op(1, !explicit_matches ? 'M' : same ? '=' : 'X');
            same ? void(++run) : end_run(reference_.substr(at, 1));
            edits += same ? 0 : 1;
        }
        end_run("");
        measure(read);
        return md;
    }

    // Qualities depend on the read, the cycle, the last few and the bases, as on an instrument.
    void measure(Alignment& read) {
        const bool reverse = (read.flag & 16) != 0;
        const std::string bases = reverse ? reverse_complement(read.bases) : read.bases;
        const std::uint32_t odds = dice_.one_in(4) ? 3 : 40;
        read.qualities.clear();
        for (std::size_t cycle = 0; cycle < bases.size(); ++cycle) {
            char quality = static_cast<char>(cycle % 100 < 6 ? 30 + cycle % 100 : (read.flag & 128) != 0 ? 36 : 38);
            if (cycle > 0 && bases[cycle] == bases[cycle - 1] && dice_.one_in(2)) quality = 25;
            if (cycle > 1 && bases[cycle - 2] == 'G' && dice_.one_in(3)) quality = 27;
            if (dice_.one_in(odds) || (cycle > 1 && read.qualities[cycle - 2] == 11 && dice_.one_in(2))) quality = 11;
            read.qualities += bases[cycle] == 'N' ? '\2' : quality;
        }
        if (reverse) std::ranges::reverse(read.qualities);
    }

    std::uint32_t edits = 0;

private:
    std::uint32_t insert(Alignment& read, std::uint32_t length, char op) {
        read.op(length, op);
        read.bases += dice_.letters(length);
        return length;
    }

    Dice& dice_;
    std::string reference_;
    std::string sample_;
};

using Pair = std::array<Alignment, 2>;

// Aligners disagree on TLEN.
void join_mates(Pair& pair, std::uint32_t convention) {
    for (int side = 0; side < 2; ++side) {
        Alignment& own = pair[side];
        const Alignment& mate = pair[1 - side];
        const auto five_prime = [](const Alignment& read, int inside) {
            return (read.flag & 16) != 0 ? read.end() - inside : read.pos;
        };
        const int outer = std::max(own.end(), mate.end()) - std::min(own.pos, mate.pos);
        const int apart = five_prime(mate, 1) - five_prime(own, 1);
        const std::array<int, 4> sizes = {own.pos < mate.pos ? outer : -outer, apart + (apart > 0 ? 1 : -1),
                                          five_prime(mate, 0) - five_prime(own, 0),
                                          own.pos < mate.pos ? -outer : outer};
        own.mate_ref = mate.ref;
        own.mate_pos = mate.pos;
        own.size = own.ref == mate.ref ? sizes[convention] : 0;
    }
}

Pair aligned_pair(Dice& dice, Sequencer& sequencer, std::uint32_t span, const std::string& name) {
    Pair pair;
    const bool second_leads = dice.one_in(2);
    for (int side = 0; side < 2; ++side) {
        Alignment& read = pair[side];
        read.name = name;
        read.flag = side == 0 ? (second_leads ? 163 : 99) : (second_leads ? 83 : 147);
        read.ref = side == 1 && dice.one_in(50) ? 2 : pair[0].ref < 0 ? static_cast<int>(dice.below(2)) : pair[0].ref;
        read.pos = static_cast<int>(side == 0 ? 150 + dice.below(span) : pair[0].pos + dice.below(500) - 120);
        read.mapq = dice.one_in(6) ? dice.below(60) : 60;
        read.text("MD", sequencer.align(read, dice.one_in(10) ? 70 + dice.below(30) : 101, false));
        read.number("NM", sequencer.edits);
        read.number("XM", std::min(sequencer.edits, 2U));
    }
    join_mates(pair, dice.skewed(4));
    return pair;
}

std::string flowcell_name(Dice& dice, std::uint32_t lane) {
    std::string name = joined({lane < 2 ? "SIM:7:FLOW1AXX:" : "SIM:12:CELL2BXX:", to_string(lane + 1)});
    for (const std::uint32_t field :
         {1101 + 100 * dice.below(6), 1000 + 9 * dice.below(300), 1000 + dice.below(40000)}) {
        name.append(":").append(to_string(field));
    }
    return name;
}

void add_mate_tags(Dice& dice, Pair& pair) {
    const std::array<std::uint32_t, 2> scores = {dice.below(200), dice.below(200)};
    for (int side = 0; side < 2; ++side) {
        Alignment& own = pair[side];
        const Alignment& mate = pair[1 - side];
        int score = 0;
        for (const char quality : mate.qualities) score += quality >= 15 ? quality : 0;
        int matched = 0;
        for (const std::uint32_t op : own.cigar) matched += (op & 15) == 0 ? static_cast<int>(op >> 4) : 0;
        own.text("MC", mate.cigar_text());
        own.number("MQ", mate.mapq);
        own.number("ms", score);
        own.number("AS", matched - 2);
        own.number("OM", own.mapq);
        own.number("ln", static_cast<std::int64_t>(own.bases.size()));
        own.number("XS", scores[side]);
        own.number("YS", scores[1 - side]);
    }
}

void add_per_base_tags(Dice& dice, Alignment& read) {
    std::string original = read.qualities;
    for (char& quality : original) quality = static_cast<char>(quality + 33 + dice.below(2));
    read.text("OQ", dice.one_in(30) ? "short" : original);
    for (char& quality : original) quality = static_cast<char>(quality + (dice.one_in(9) ? 2 : 0));
    read.text("BD", dice.one_in(2000) ? "" : original);
}

std::string other_hits(Dice& dice, const Alignment& read) {
    std::string hits;
    for (std::uint32_t hit = 1 + dice.below(3); hit > 0; --hit) {
        hits += joined({"chr", to_string(hit), hit == 2 ? ",-" : ",+", to_string(hit * 7000000 + read.pos), ",",
                        read.cigar_text(), ","});
        hits += joined({to_string(dice.below(3)), ";"});
    }
    return hits;
}

void add_numbers_of_every_form(Dice& dice, Alignment& read, std::uint32_t serial) {
    const auto as_htsjdk = [&](const char* key, std::int64_t value) {
        read.number(key, value,
                    value < 0       ? '\0'
                    : value < 128   ? 'c'
                    : value < 256   ? 'C'
                    : value < 32768 ? 's'
                    : value < 65536 ? 'S'
                                    : 'i');
    };
    as_htsjdk("n0", 1000000 + 997 * serial + dice.below(3));
    as_htsjdk("n1", dice.one_in(20) ? dice.below(100000) : 17 + 60 * dice.below(4));
    as_htsjdk("n2", std::int64_t{dice.below(1U << dice.below(20))} * (serial % 3 == 0 ? -1 : 1));
    as_htsjdk("n3", (serial / 6 + dice.below(3)) * 2654435761U >> 1);
    as_htsjdk("n4", 5000 * (dice.one_in(2) ? 37 * (3 + dice.below(12)) : dice.below(600)));
    read.number("n5", dice.one_in(2) ? 4000000000U : 5, dice.one_in(2) ? 'I' : 'i');
    read.number("fl", 0x3f800000 + dice.below(1 << 23), 'f');
    read.number("XT", "UMR"[dice.skewed(3)], 'A');
    read.text("hx", dice.letters(4, "0123456789ABCDEF"), 'H');
}

// Two codes on the C of CpG, and one on a choice of A.
void add_modifications(Dice& dice, Alignment& read) {
    const std::string bases = (read.flag & 16) != 0 ? reverse_complement(read.bases) : read.bases;
    std::array<std::string, 2> skips;
    std::array<std::uint32_t, 2> skipped{};
    std::array<std::vector<std::uint32_t>, 3> odds;
    for (std::size_t at = 0; at < bases.size(); ++at) {
        if (bases[at] != 'C' && bases[at] != 'A') continue;
        const int list = bases[at] == 'C' ? 0 : 1;
        if (list == 0 ? bases[at + 1] != 'G' || dice.one_in(20) : dice.one_in(2)) {
            ++skipped[list];
            continue;
        }
        skips[list].append(",").append(to_string(std::exchange(skipped[list], 0)));
        odds[2 * list].push_back(16 * dice.skewed(16));
        if (list == 0) odds[1].push_back(255 - odds[0].back());
    }
    std::vector<std::uint32_t> all;
    const bool interleaved = dice.one_in(3);
    for (std::size_t n = 0; interleaved && n < odds[0].size(); ++n) all.insert(all.end(), {odds[0][n], odds[1][n]});
    for (std::size_t list = interleaved ? 2 : 0; list < 3; ++list)
        all.insert(all.end(), odds[list].begin(), odds[list].end());
    read.text("MM",
              joined({interleaved ? "C+hm?" : joined({"C+h?", skips[0], ";C+m?"}), skips[0], ";A+a.", skips[1], ";"}));
    read.array("ML", 'C', all);
}

void add_arrays(Dice& dice, Alignment& read) {
    const std::string bases = (read.flag & 16) != 0 ? reverse_complement(read.bases) : read.bases;
    const auto base_at = [&](std::size_t at) { return at < bases.size() ? bases[at] % 5U : 0; };
    std::vector<std::uint32_t> pauses;
    std::vector<std::uint32_t> widths;
    std::vector<std::uint32_t> moves = {5};
    for (std::size_t at = 0; at < bases.size(); ++at) {
        pauses.push_back(100 * base_at(at - 5) + (dice.one_in(4) ? 7 : 0));
        widths.insert(widths.begin(), 10 * base_at(at + 3) + (dice.one_in(4) ? 1 : 0));
        moves.insert(moves.end(), {1, 0, 0});
        if (dice.one_in(4)) moves.push_back(0);
    }
    read.array("fi", 'S', pauses);
    read.array("rp", 'C', widths);
    read.array("mv", 'c', moves);
    read.array("xa", "cCsSiIf" [dice.below(7)], { dice.any(), 3, 0 - dice.below(9) });
}

void spoil(Dice& dice, Alignment& read) {
    switch (dice.below(16)) {
        case 0:
            read.flag = dice.below(1 << 16);
            break;
        case 1:
            read.pos = static_cast<int>(dice.any());
            break;
        case 2:
            read.mate_pos = static_cast<int>(dice.any());
            break;
        case 3:
            read.size += static_cast<int>(dice.below(100));
            break;
        case 4:
            read.cigar.push_back(dice.any() >> dice.below(32));
            break;
        case 5:
            read.cigar.insert(read.cigar.begin(), {dice.below(16), 900 << 4 | 2});
            break;
        case 6:
            read.bases = dice.letters(dice.below(3) == 0 ? 0 : read.bases.size(), "=ACMGRSVTWYHKDBN");
            break;
        case 7:
            read.qualities.resize(dice.below(3));
            break;
        case 8:
            read.bin = static_cast<int>(dice.below(1 << 16));
            break;
        case 9:
            read.pad = static_cast<std::uint8_t>(dice.below(16));
            break;
        case 10:
            read.name = dice.letters(dice.skewed(254), {"0019:a\0\xff", 8});
            break;
        case 11:
            read.tags.resize(dice.below(read.tags.size() + 1));
            break;
        case 12:
            read.text("MD", dice.letters(dice.below(9), "0159^ACgt"));
            break;
        case 13:
            read.text("MM", dice.letters(dice.below(12), "C+m,,,0019;;"));
            break;
        default:
            if (!read.tags.empty())
                read.tags[dice.below(std::min<std::size_t>(read.tags.size(), 60))] = "019A^CBZ"[dice.below(9)];
    }
}

}  // namespace

std::vector<Alignment> sorted_pairs(std::size_t pairs, std::uint64_t seed) {
    Dice dice(seed);
    const auto span = static_cast<std::uint32_t>(3 * pairs + 100);
    Sequencer sequencer(dice, span);
    std::vector<Alignment> reads;
    for (std::size_t n = 0; n < pairs; ++n) {
        const std::uint32_t lane = dice.below(4);
        Pair pair = aligned_pair(dice, sequencer, span, flowcell_name(dice, lane));
        const std::uint32_t molecule = dice.below(1 << 20);
        for (Alignment& read : pair) read.number("MI", molecule);
        add_mate_tags(dice, pair);
        for (Alignment& read : pair) {
            read.text("RG", joined({"lane", to_string(lane)}));
            if (read.mapq < 40) read.text("XA", other_hits(dice, read));
            if (n % 8 == 0) add_per_base_tags(dice, read);
            if (!dice.one_in(25)) reads.push_back(read);
        }
        if (dice.one_in(40)) {
            reads.push_back(pair[0]);
            reads.back().flag |= 256;
            reads.back().bases.clear();
        }
    }
    std::ranges::stable_sort(reads, {}, [](const Alignment& read) { return std::pair(read.ref, read.pos); });
    return reads;
}

std::vector<Alignment> barcoded_by_name(std::size_t pairs, std::uint64_t seed) {
    Dice dice(seed);
    const auto span = static_cast<std::uint32_t>(20 * pairs + 100);
    Sequencer sequencer(dice, span);
    std::vector<std::string> cells(300);
    for (std::string& cell : cells) cell = dice.letters(16);
    std::vector<Alignment> reads;
    for (std::uint32_t n = 0; n < pairs; ++n) {
        const std::string umi = dice.letters(10);
        const std::string& cell = cells[(n / 3 + dice.below(2)) % cells.size()];
        const std::string serial = to_string(10000000000 + std::uint64_t{n} * 3).substr(1);
        for (Alignment& read : aligned_pair(dice, sequencer, span, joined({"RUN.", serial, "_", umi}))) {
            const std::uint32_t gene = dice.skewed(400);
            read.bin = 0;
            read.text("CR", cell);
            read.text("CB", joined({cell, "-1"}));
            read.text("cc", cell.substr(0, 12));
            read.text("UR", umi);
            read.text("GX", joined({"GENE000", to_string(gene)}));
            read.text("GN", Dice(gene).letters(6, "ABCDEFGHIJKLMNOP"));
            read.text("CO", joined({"a remark that is repeated at some length, ", dice.letters(6, "abcdefgh"),
                                    ", and then goes on"}));
            add_numbers_of_every_form(dice, read, static_cast<std::uint32_t>(reads.size()));
            reads.push_back(read);
        }
    }
    return reads;
}

std::vector<Alignment> long_reads(std::size_t count, std::uint64_t seed) {
    Dice dice(seed);
    Sequencer sequencer(dice, 3000);
    std::vector<Alignment> reads(count);
    for (std::size_t n = 0; n < count; ++n) {
        Alignment& read = reads[n];
        read.name = dice.letters(32, "0123456789abcdef");
        read.flag = 16 * dice.below(2);
        read.ref = 1;
        read.pos = static_cast<int>(n * 3000 / count);
        sequencer.align(read, 2000 + dice.below(4000), true);
        if (2 * n >= count) {
            const std::string bases = n % 2 == 0 ? read.bases : reverse_complement(read.bases);
            read = {};
            read.name = dice.letters(32, "0123456789abcdef");
            read.bases = bases;
            sequencer.measure(read);
        }
        add_modifications(dice, read);
        add_arrays(dice, read);
    }
    return reads;
}

std::vector<Alignment> lying_records(std::size_t pairs, std::uint64_t seed) {
    Dice dice(seed);
    std::vector<Alignment> reads = seed % 3 == 0 ? barcoded_by_name(pairs, seed) : sorted_pairs(pairs, seed);
    for (Alignment& read : long_reads(seed % 2 * 2, seed)) reads.push_back(std::move(read));
    Alignment& crowded = reads.emplace_back();
    for (int tag = 0; seed % 4 == 1 && tag < 260; ++tag)
        crowded.number(joined({{static_cast<char>('a' + tag / 10)}, to_string(tag % 10)}).c_str(), tag);
    for (Alignment& read : reads) {
        while (dice.one_in(2 + seed % 5)) spoil(dice, read);
    }
    return reads;
}

}  // namespace ransack::test
