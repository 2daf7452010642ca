// rANS Nx16 for the rest of the library: streams that leave their size out (NOSZ), because their container knows it.
#pragma once

#include <cstddef>

#include "base/buffer.hpp"
#include "ransack/rans.hpp"

namespace ransack::cram {

// Appends at most data.size() + 1 bytes under the default options, which choose everything from the data.
void nx16_append(ByteView data, Buffer& out, const RansNx16Options& options = {});

// Decodes a stream of exactly out.size() bytes, with or without NOSZ. Touches nothing outside the two spans.
void nx16_decode_exact(ByteView stream, MutableBytes out);

// About how many bytes nx16_append would write. It counts, and codes nothing.
std::size_t nx16_estimate(ByteView data, const RansNx16Options& options = {});

}  // namespace ransack::cram
