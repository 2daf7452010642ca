// The context coder's encoder. It lays a stream out in rows, fits tables to it, and leaves each symbol as a cell: the
// place of its entry in those tables.
#pragma once

#include <cstdint>
#include <span>

#include "columns/context/coder.hpp"

namespace ransack::columns {

// Some of a stream, row by row.
struct Segment {
    LaneLayout layout;
    std::uint16_t* cells = nullptr;
};

struct FittedModel {
    kernels::EncodingTables tables;
    ByteView map;
    std::uint64_t cost;   // of the symbols, roughly
    std::uint32_t share;  // that cost, in 1/65536 of what they would cost without contexts
};

// Fills in the segments, whose layouts cover `symbols`, and appends the model that suits them all. The cells and the
// result are in `held`, which may be `scratch`. `planes` may be null if the rule reads none. A `map` from another
// stream under the same rule spares it finding one.
FittedModel fit_model(Arena& held, Arena& scratch, const kernels::ContextRule& rule, ByteView map, ByteView symbols,
                      Planes* planes, std::span<Segment> segments, Buffer& out);

// The words go below `out`, as in ContextLoops::encode.
std::uint8_t* encode_segment(const kernels::EncodingTables& tables, const Segment& segment, States& states,
                             std::uint8_t* out);

// Appends a whole stream, which is not empty, without its length.
void context_encode(Arena& scratch, const kernels::ContextRule& rule, ByteView symbols, Planes* planes, Buffer& out);

}  // namespace ransack::columns
