#include "columns/values/dna.hpp"

#include <algorithm>
#include <array>

#include "columns/values/dna/contexts.hpp"
#include "columns/values/dna/matches.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/text.hpp"

namespace ransack::columns {
namespace {

// Runs of one code other than A, C, G and T.
void put_other_codes(Writer& writer, ByteView bases) {
    constexpr std::size_t kBlock = 64;
    std::vector<std::uint32_t> gaps;
    std::vector<std::uint32_t> lengths;
    Bytes codes;
    std::size_t done = 0;
    for (std::size_t block = 0; block < bases.size(); block += kBlock) {
        std::uint8_t odd = 0;
        for (std::size_t i = 0; i < kBlock; ++i) {
            const std::uint8_t base = bases.data()[block + i];
            odd |= (base & (base - 1)) | (base == 0 ? 1 : 0);
        }
        for (std::size_t at = block; odd != 0 && at < std::min(bases.size(), block + kBlock); ++at) {
            if (is_acgt(bases[at])) continue;
            if (at != done || codes.empty() || bases[at] != codes.back()) {
                gaps.push_back(static_cast<std::uint32_t>(at - done));
                lengths.push_back(0);
                codes.push_back(bases[at]);
            }
            ++lengths.back();
            done = at + 1;
        }
    }
    const Cuts cuts(gaps.size());
    put_counted(writer, gaps, cuts);
    put_numbers(writer, lengths, cuts);
    put_stream(writer, codes, cuts);
}

void get_other_codes(Reader& reader, PackedDna& dna) {
    const Numbers ends = get_counted(reader, reader.keep);
    dna.run_lengths = get_numbers(reader, reader.keep, ends.size());
    dna.run_codes = get_stream(reader, reader.keep, ends.size());
    std::uint64_t end = 0;
    for (std::size_t run = 0; run < ends.size(); ++run) {
        end += std::uint64_t{ends[run]} + dna.run_lengths[run];
        if (end > dna.size || dna.run_lengths[run] == 0) fail_corrupt("a run of bases is empty, or beyond the last");
        ends[run] = static_cast<std::uint32_t>(end);
    }
    dna.run_ends = ends;
}

// Stores the matches, and moves the codes between them to the front.
ByteView put_matches(Writer& writer, const std::vector<DnaMatch>& matches, MutableBytes codes) {
    if (!matches.empty()) writer.used(kMatches);
    List<std::uint8_t> kinds(writer.scratch, matches.size());
    List<std::uint32_t> gaps(writer.scratch, matches.size());
    List<std::uint32_t> lengths(writer.scratch, matches.size());
    List<std::uint32_t> distances(writer.scratch, matches.size());
    std::size_t done = 0;
    std::size_t kept = 0;
    const auto keep_until = [&](std::size_t end) {
        std::memmove(codes.data() + kept, codes.data() + done, end - done);
        kept += end - done;
    };
    for (const DnaMatch& match : matches) {
        kinds.push(match.kind);
        gaps.push(static_cast<std::uint32_t>(match.start - done));
        lengths.push(match.length);
        distances.push_if(match.kind != kResumed, match.distance);
        keep_until(match.start);
        done = match.start + match.length;
    }
    keep_until(codes.size());
    ArrayPlanes planes{kinds.span()};
    writer.out.put_varint(matches.size());
    const Cuts cuts(matches.size());
    put_stream(writer, kinds.span(), cuts);
    put_numbers(writer, gaps.span(), cuts, &planes);
    put_numbers(writer, lengths.span(), cuts, &planes);
    put_counted(writer, distances.span(), Cuts(distances.size()));
    return codes.first(kept);
}

// The adaptive model is several times slower, so it is tried only where matches are short and many, and must save much.
// One match more than there are codes announces it.
void put_codes(Writer& writer, MutableBytes codes) {
    const std::vector<DnaMatch> matches = find_dna_matches(writer.scratch, codes);
    const bool repetitive = codes.size() >= 16384 && matches.size() >= codes.size() / 48;
    Buffer modelled;
    if (repetitive) encode_dna_contexts(writer.scratch, pack_codes(writer.scratch, codes), modelled);
    const std::size_t start = writer.out.size();
    const std::uint32_t methods = writer.methods;
    const ByteView literals = pack_codes(writer.scratch, put_matches(writer, matches, codes));
    put_stream(writer, literals, Cuts(literals.size()));
    if (!repetitive || modelled.size() + codes.size() / 96 > writer.out.size() - start) return;
    writer.out.resize(start);
    writer.methods = methods;
    writer.used(kAdaptive);
    writer.out.put_varint(codes.size() + 1);
    writer.out.append(modelled.view());
}

// A word holds this many codes from any place in a packed array.
constexpr std::size_t kWordCodes = 28;

std::uint64_t codes_at(const std::uint8_t* packed, std::size_t at) {
    return load<std::uint64_t>(packed + at / 4) >> 2 * (at % 4);
}

// Appends packed codes, a word at a time.
class CodeWriter {
public:
    explicit CodeWriter(std::uint8_t* packed) : packed_(packed) {}

    [[nodiscard]] std::size_t size() const { return size_; }

    // Copying from its own codes, it must not go more than `step` at a time.
    void copy(const std::uint8_t* from, std::size_t at, std::size_t count, std::size_t step = kWordCodes) {
        for (const std::size_t end = at + count; at < end; at += step)
            put(codes_at(from, at), std::min(step, end - at));
    }

    void copy_reverse_complement(std::size_t end, std::size_t count) {
        while (count > 0) {
            const std::size_t step = std::min(kWordCodes, count);
            std::uint64_t word = __builtin_bswap64(~codes_at(packed_, end -= step));
            word = (word >> 4 & 0x0f0f0f0f0f0f0f0f) | (word & 0x0f0f0f0f0f0f0f0f) << 4;
            word = (word >> 2 & 0x3333333333333333) | (word & 0x3333333333333333) << 2;
            put(word >> (64 - 2 * step), step);
            count -= step;
        }
    }

private:
    void put(std::uint64_t codes, std::size_t count) {
        const std::uint64_t word = partial_ | (codes & ((std::uint64_t{1} << 2 * count) - 1)) << 2 * (size_ % 4);
        store(packed_ + size_ / 4, word);
        partial_ = word >> 8 * ((size_ % 4 + count) / 4);
        size_ += count;
    }

    std::uint8_t* packed_;
    std::size_t size_ = 0;
    std::uint64_t partial_ = 0;  // the codes in the last byte, if it is not full
};

ByteView get_matched(Reader& reader, std::size_t matches, std::size_t count) {
    const ByteView kinds = get_stream(reader, reader.scratch, matches);
    ArrayPlanes planes{kinds};
    const NumberView gaps = get_numbers(reader, reader.scratch, kinds.size(), &planes);
    const NumberView lengths = get_numbers(reader, reader.scratch, kinds.size(), &planes);
    Queue distances(get_counted(reader, reader.scratch));
    const std::size_t matched = reader.claim_sum(lengths);
    if (matched > count || reader.claim_sum(gaps) > count - matched) {
        fail_corrupt("matches cover more bases than there are");
    }
    const ByteView literals = get_stream(reader, reader.scratch, (count - matched + 3) / 4);
    const MutableBytes codes = reader.keep.array<std::uint8_t>((count + 3) / 4);
    CodeWriter out(codes.data());
    std::size_t literal = 0;
    std::int64_t source = 0;
    bool reverse = false;
    for (std::size_t i = 0; i < kinds.size(); ++i) {
        const std::int64_t gap = gaps[i];
        const std::int64_t length = lengths[i];
        out.copy(literals.data(), literal, gap);
        literal += gap;
        const auto at = static_cast<std::int64_t>(out.size());
        if (kinds[i] != kResumed) reverse = kinds[i] == kReverseComplement;
        source = kinds[i] != kResumed ? at - distances.pop() : reverse ? source - gap : source + gap;
        if (kinds[i] > kReverseComplement || source >= at || source < (reverse ? length - 1 : 0)) {
            fail_corrupt("a match copies bases that are not there");
        }
        reverse ? out.copy_reverse_complement(source + 1, length)
                : out.copy(codes.data(), source, length, std::min<std::size_t>(kWordCodes, at - source));
        source += reverse ? -length : length;
    }
    out.copy(literals.data(), literal, count - matched - literal);
    return codes;
}

ByteView get_codes(Reader& reader, std::size_t count) {
    const std::size_t matches = reader.in.varint_up_to(count + 1);
    if (matches <= count) return get_matched(reader, matches, count);
    const MutableBytes codes = reader.keep.array<std::uint8_t>((count + 3) / 4);
    decode_dna_contexts(reader.scratch, reader.in, codes);
    return codes;
}

constexpr std::array<std::uint32_t, 256> kFourBases = [] {
    std::array<std::uint32_t, 256> bases{};
    for (unsigned byte = 0; byte < 256; ++byte) {
        for (unsigned n = 0; n < 4; ++n) bases[byte] |= 1U << (byte >> 2 * n & 3) << 8 * n;
    }
    return bases;
}();

}  // namespace

void put_dna(Writer& writer, ByteView bases) {
    if (bases.empty()) return;
    const Arena::Scope scope(writer.scratch);
    const MutableBytes codes = writer.scratch.array<std::uint8_t>(bases.size());
    std::ranges::transform(bases, codes.begin(), [](std::uint8_t base) { return two_bit_code(base); });
    put_codes(writer, codes);
    put_other_codes(writer, bases);
}

PackedDna get_dna(Reader& reader, std::size_t count) {
    PackedDna dna;
    dna.size = reader.claim(count);
    if (count == 0) return dna;
    const Arena::Scope scope(reader.scratch);
    dna.codes = get_codes(reader, count);
    get_other_codes(reader, dna);
    return dna;
}

void PackedDna::expand(std::uint64_t first, MutableBytes out) const {
    if (first > size || out.size() > size - first) fail_corrupt("a page takes bases that its slice lacks");
    for (std::size_t at = 0; at < out.size(); at += kWordCodes) {
        const std::uint64_t word = codes_at(codes.data(), first + at);
        for (std::size_t n = 0; n < kWordCodes / 4; ++n)
            store(out.data() + at + 4 * n, kFourBases[word >> 8 * n & 0xff]);
    }
    const std::uint64_t end = first + out.size();
    for (std::size_t run = std::ranges::upper_bound(run_ends, first) - run_ends.begin(); run < run_ends.size(); ++run) {
        const std::uint64_t from = std::max<std::uint64_t>(first, run_ends[run] - run_lengths[run]);
        if (from >= end) break;
        std::fill_n(&out[from - first], std::min<std::uint64_t>(end, run_ends[run]) - from, run_codes[run] & 15);
    }
}

}  // namespace ransack::columns
