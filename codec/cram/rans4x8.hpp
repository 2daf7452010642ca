// rANS 4x8 for the rest of the library.
#pragma once

#include "base/buffer.hpp"
#include "ransack/rans.hpp"

namespace ransack::cram {

void rans4x8_append(ByteView data, Buffer& out, Order order);

}  // namespace ransack::cram
