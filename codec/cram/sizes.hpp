// Checks of a size against the caller's limit.
#pragma once

#include <cstddef>

#include "ransack/bytes.hpp"

namespace ransack::cram {

// Returns `size`, or throws too_large with both figures.
std::size_t check_size(std::size_t size, std::size_t limit);

// Returns the size copied, or throws too_large.
std::size_t copy_into(ByteView bytes, MutableBytes out);

}  // namespace ransack::cram
