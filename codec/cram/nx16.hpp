// rANS Nx16 for the rest of the library: streams that leave their size out (NOSZ), because their container knows it.
#pragma once

#include <cstddef>
#include <optional>

#include "base/buffer.hpp"
#include "ransack/rans.hpp"

namespace ransack::cram {

// Appends at most data.size() + 1 bytes under the default options, which choose everything from the data.
void nx16_append(ByteView data, Buffer& out, const RansNx16Options& options = {});

// The same, as a standard stream with its size.
void nx16_append_sized(ByteView data, Buffer& out, const RansNx16Options& options = {});

// Decodes a stream of exactly out.size() bytes, with or without NOSZ. Touches nothing outside the two spans.
void nx16_decode_exact(ByteView stream, MutableBytes out);

// The same, for a stream that other bytes may follow. Returns the stream's size.
std::size_t nx16_decode_prefix(ByteView bytes, MutableBytes out);

// None under NOSZ.
std::optional<std::size_t> nx16_declared_size(ByteView stream);

// About how many bytes nx16_append would write. It counts, and codes nothing.
std::size_t nx16_estimate(ByteView data, const RansNx16Options& options = {});

}  // namespace ransack::cram
