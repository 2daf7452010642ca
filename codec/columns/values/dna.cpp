#include "columns/values/dna.hpp"

#include <algorithm>

#include "columns/values/dna_matches.hpp"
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
    put_counted(writer, gaps);
    put_numbers(writer, lengths);
    put_stream(writer, codes);
}

void get_other_codes(Reader& reader, MutableBytes bases) {
    const NumberView gaps = get_counted(reader, reader.scratch);
    const NumberView lengths = get_numbers(reader, reader.scratch, gaps.size());
    const ByteView codes = get_stream(reader, reader.scratch, gaps.size());
    Queue rest(bases);
    for (std::size_t run = 0; run < gaps.size(); ++run) {
        rest.take(gaps[run]);
        std::ranges::fill(rest.take(lengths[run]), codes[run] & 15);
    }
}

// Stores the matches, and moves the codes between them to the front.
ByteView put_matches(Writer& writer, MutableBytes codes) {
    const std::vector<DnaMatch> matches = find_dna_matches(writer.scratch, codes);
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
    put_stream(writer, kinds.span());
    put_numbers(writer, gaps.span(), &planes);
    put_numbers(writer, lengths.span(), &planes);
    put_counted(writer, distances.span());
    return codes.first(kept);
}

MutableBytes get_codes(Reader& reader, std::size_t count) {
    const ByteView packed = get_stream(reader, reader.scratch, (count + 3) / 4);
    const MutableBytes codes = reader.scratch.array<std::uint8_t>(count);
    std::uint8_t* __restrict to = codes.data();
    for (std::size_t i = 0; i < packed.size(); ++i) {
        const std::uint32_t pairs = packed[i] | std::uint32_t{packed[i]} << 12;
        store<std::uint32_t>(to + 4 * i, (pairs | pairs << 6) & 0x03030303);
    }
    return codes;
}

void get_matched(Reader& reader, MutableBytes codes) {
    const ByteView kinds = get_stream(reader, reader.scratch, reader.in.varint_up_to(codes.size()));
    ArrayPlanes planes{kinds};
    const NumberView gaps = get_numbers(reader, reader.scratch, kinds.size(), &planes);
    const NumberView lengths = get_numbers(reader, reader.scratch, kinds.size(), &planes);
    Queue distances(get_counted(reader, reader.scratch));
    const std::size_t matched = reader.claim_sum(lengths);
    if (matched > codes.size()) fail_corrupt("matches cover more bases than there are");
    Queue literals(get_codes(reader, codes.size() - matched));
    std::uint8_t* at = codes.data();
    std::int64_t source = 0;
    bool reverse = false;
    std::size_t literals_left = codes.size() - matched;
    for (std::size_t i = 0; i < kinds.size(); ++i) {
        at = copy_wide(literals.take(gaps[i]), at);
        literals_left -= gaps[i];
        const std::int64_t gap = gaps[i];
        const std::int64_t length = lengths[i];
        if (kinds[i] != kResumed) reverse = kinds[i] == kReverseComplement;
        source = kinds[i] != kResumed ? at - codes.data() - distances.pop() : reverse ? source - gap : source + gap;
        if (kinds[i] > kReverseComplement || source >= at - codes.data() || source < (reverse ? length - 1 : 0)) {
            fail_corrupt("a match copies bases that are not there");
        }
        if (reverse) {
            for (std::int64_t n = 0; n < length; ++n) *at++ = codes[source--] ^ 3;
        } else {
            for (std::int64_t n = 0; n < length; ++n) *at++ = codes[source++];
        }
    }
    copy_wide(literals.take(literals_left), at);
}

}  // namespace

void put_dna(Writer& writer, ByteView bases) {
    if (bases.empty()) return;
    const Arena::Scope scope(writer.scratch);
    const MutableBytes codes = writer.scratch.array<std::uint8_t>(bases.size());
    std::ranges::transform(bases, codes.begin(), [](std::uint8_t base) { return two_bit_code(base); });
    put_stream(writer, pack_codes(writer.scratch, put_matches(writer, codes)));
    put_other_codes(writer, bases);
}

MutableBytes get_dna(Reader& reader, Arena& arena, std::size_t count) {
    const MutableBytes bases = arena.array<std::uint8_t>(reader.claim(count));
    if (count == 0) return bases;
    const Arena::Scope scope(reader.scratch);
    get_matched(reader, bases);
    for (std::uint8_t& code : bases)
        code = static_cast<std::uint8_t>(code + 1 + (code >= 2 ? 1 : 0) + (code == 3 ? 3 : 0));
    get_other_codes(reader, bases);
    return bases;
}

}  // namespace ransack::columns
