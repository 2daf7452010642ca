// Static rANS on several states that share one stream, as both of CRAM's formats lay it out: the final states, then
// the units that they shed. Order 0 deals bytes to the lanes in turn. Order 1 gives each lane an equal part of the
// data, and the last lane the remainder too.
#pragma once

#include "ans/count.hpp"
#include "ans/model.hpp"
#include "base/buffer.hpp"
#include "base/byte_reader.hpp"
#include "kernels/rans.hpp"

namespace ransack::ans {

// Lanes, by the bits in a unit.
enum class Layout { four_by_8, four_by_16, wide };

constexpr unsigned lanes_of(Layout layout) { return layout == Layout::wide ? kernels::kWideLanes : 4; }
constexpr unsigned unit_bits_of(Layout layout) { return layout == Layout::four_by_8 ? 8 : 16; }
constexpr std::uint32_t floor_of(Layout layout) {
    return layout == Layout::four_by_8 ? kernels::kFloor8 : kernels::kFloor16;
}

// Symbols handed to a kernel at a time. They stay in the first-level cache.
inline constexpr std::size_t kTileSymbols = 4096;

// The rounds of the next tile, of `left` in all. The last two share evenly, as a short one would miss the vector loops.
constexpr std::size_t tile_rounds(std::size_t left, std::size_t lanes) {
    const std::size_t most = kTileSymbols / lanes;
    return left <= most ? left : left < most + most / 2 ? left / 2 : most;
}

// Both append to `out`. The model gives a frequency to every symbol where it occurs; the alphabet holds them all, and
// 0.
void encode_order0(ByteView data, const Model& model, Layout layout, Buffer& out);
void encode_order1(ByteView data, const Model& model, const Alphabet& alphabet, Layout layout, Buffer& out);

// Fills `out`, and leaves the reader after the stream. The model has a row for 0 and, in order 1, for all its symbols.
// Throws truncated, or corrupt when the states do not end where every encoder starts.
void decode(ByteReader& in, const Model& model, Layout layout, MutableBytes out);

// The same for four streams with the layout four_by_16, which are quicker together than in turn.
struct Stream {
    ByteReader* in;
    const Model* model;
    MutableBytes out;
};
void decode(const std::array<Stream, kernels::kQuartet>& streams);

}  // namespace ransack::ans
