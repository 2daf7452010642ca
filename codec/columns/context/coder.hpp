// The context coder: rANS over at most 256 static tables, which a map picks by features of the symbols just coded and
// of side information. docs/format-columns.md has the layout.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "base/arena.hpp"
#include "base/buffer.hpp"
#include "base/byte_reader.hpp"
#include "columns/context/planes.hpp"
#include "columns/context/tiles.hpp"
#include "kernels/context.hpp"

namespace ransack::columns {

using States = std::array<std::uint32_t, kernels::kMaxContextLanes>;

// The lanes that every stream of a page has.
inline constexpr unsigned kNarrowLanes = 16;

// A page's part of a stream: whole rows of `lanes`, if there are enough, and then at least `tail` symbols on the narrow
// lanes. Either may be empty.
std::array<LaneLayout, 2> page_layouts(std::size_t first, std::size_t count, unsigned lanes, std::size_t tail);

struct DecodingModel {
    kernels::ContextRule rule{};
    kernels::DecodingTables tables{};
    std::size_t tail = 0;  // for page_layouts()
};

DecodingModel read_decoding_model(Arena& arena, ByteReader& in);

// Fills the layout's part of `symbols`, and returns how many bytes that took. It reads up to 2 * lanes + 32 bytes after
// `words`.
std::size_t decode_segment(Arena& scratch, const DecodingModel& model, const LaneLayout& layout, Planes* planes,
                           States& states, ByteView words, MutableBytes symbols);

// Decodes a whole stream of exactly symbols.size() symbols.
void context_decode(Arena& arena, ByteView stream, Planes* planes, MutableBytes symbols);

}  // namespace ransack::columns
