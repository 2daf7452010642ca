// A symbol below 4 is the xor of two two-bit codes, which is 2 for a transition on either strand. The others are 4 plus
// the new BAM code.
#include "columns/against/changes.hpp"

#include <algorithm>

#include "columns/models/blocks.hpp"
#include "columns/values/dna.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {

void Changes::apply(std::span<const Stretch> stretches, MutableBytes codes) const {
    each_place_in(stretches, places, [&](std::size_t n, std::size_t at) {
        codes[at] = symbols[n] < 4 ? 1 << (two_bit_code(codes[at]) ^ symbols[n]) : (symbols[n] - 4) & 15;
    });
}

void put_changes(Writer& writer, ByteView from, ByteView to) {
    std::vector<std::uint32_t> gaps;
    Buffer symbols;
    std::size_t done = 0;
    each_difference(from.data(), to.data(), from.size(), [&](std::size_t at) {
        gaps.push_back(static_cast<std::uint32_t>(at - done));
        symbols.push(is_acgt(from[at]) && is_acgt(to[at]) ? two_bit_code(from[at]) ^ two_bit_code(to[at]) : 4 + to[at]);
        done = at + 1;
    });
    const Cuts cuts(gaps.size());
    put_counted(writer, gaps, cuts);
    put_stream(writer, symbols.view(), cuts);
}

Changes get_changes(Reader& reader) {
    const Numbers places = get_counted(reader, reader.keep);
    std::uint64_t next = 0;
    for (std::uint32_t& place : places) {
        next += std::uint64_t{place} + 1;
        if (next > kNone) fail_corrupt("a change lies beyond the consensus");
        place = static_cast<std::uint32_t>(next - 1);
    }
    return {places, get_stream(reader, reader.keep, places.size())};
}

}  // namespace ransack::columns
