// Counting bytes.
#pragma once

#include <array>
#include <cstdint>

#include "ransack/bytes.hpp"

namespace ransack::ans {

using Histogram = std::array<std::uint32_t, 256>;

// `data` is shorter than 2^32 bytes.
Histogram count_bytes(ByteView data);

}  // namespace ransack::ans
