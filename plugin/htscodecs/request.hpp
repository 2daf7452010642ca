// htscodecs takes format flags and policy in one integer. This reads it.
#pragma once

#include <cstddef>

#include "base/buffer.hpp"

namespace ransack::htscodecs {

// Appends the Nx16 stream that `order` asks for.
void append_requested(ByteView data, int order, Buffer& out);

}  // namespace ransack::htscodecs
