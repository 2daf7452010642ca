// Lists of 32-bit numbers, signed or not, in the form that their statistics suggest. The count is the caller's to
// store.
#pragma once

#include "columns/context/planes.hpp"
#include "columns/values/io.hpp"

namespace ransack::columns {

void put_numbers(Writer& writer, NumberView numbers, const Cuts& cuts, Planes* planes = nullptr);

// The result is in `arena`.
Numbers get_numbers(Reader& reader, Arena& arena, std::size_t count, Planes* planes = nullptr);

// With its count, for a list whose length the decoder cannot work out beforehand.
void put_counted(Writer& writer, NumberView numbers, const Cuts& cuts);
Numbers get_counted(Reader& reader, Arena& arena);

// About what the numbers cost as they stand, with no transform. From a sample.
std::uint64_t direct_cost(NumberView numbers);

}  // namespace ransack::columns
