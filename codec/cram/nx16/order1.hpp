// Nx16's order-1 coder: a byte with the precision, one alphabet and a row of frequencies for each of its symbols (these
// perhaps coded in order 0), and the interleaved stream.
#pragma once

#include <optional>

#include "ans/interleaved.hpp"

namespace ransack::cram::nx16 {

// About how many bytes order 1 takes, without state_overhead.
std::size_t estimate_order1(const ans::PairCounts& pairs);

// `pairs` counts `data`, and is already split into the layout's lanes.
void append_order1(ByteView data, const ans::PairCounts& pairs, ans::Layout layout, Buffer& out);

// Reads all that comes before the states.
void read_order1_model(ByteReader& in, std::optional<ans::Model>& model);

}  // namespace ransack::cram::nx16
