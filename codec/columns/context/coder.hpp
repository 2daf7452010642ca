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

// Some of a stream, row by row.
struct Segment {
    LaneLayout layout;
    const std::uint16_t* contexts = nullptr;
    const std::uint8_t* symbols = nullptr;
};

struct FittedModel {
    kernels::EncodingTables tables;
    std::uint64_t cost;  // of the symbols, roughly
};

// Fills in the segments, whose layouts cover `symbols`, and appends the model that suits them all. The rows and the
// tables are in `held`, which may be `scratch`. `planes` may be null if the rule reads none.
FittedModel fit_model(Arena& held, Arena& scratch, const kernels::ContextRule& rule, ByteView symbols, Planes* planes,
                      std::span<Segment> segments, Buffer& out);

// The words go below `out`, as in ContextLoops::encode.
std::uint8_t* encode_segment(const kernels::EncodingTables& tables, const Segment& segment, States& states,
                             std::uint8_t* out);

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

// Appends a whole stream, which is not empty, without its length.
void context_encode(Arena& scratch, const kernels::ContextRule& rule, ByteView symbols, Planes* planes, Buffer& out);

// Decodes a whole stream of exactly symbols.size() symbols.
void context_decode(Arena& arena, ByteView stream, Planes* planes, MutableBytes symbols);

}  // namespace ransack::columns
