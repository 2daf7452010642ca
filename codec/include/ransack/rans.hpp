// CRAM's two rANS codecs: 4x8 (CRAM 3.0) and Nx16 (CRAM 3.1). Every function may run on many threads at once.
//
// Decoders throw truncated, corrupt or too_large. These streams hold no checksum, so some damage decodes to wrong
// bytes; ransack/block.hpp adds one. Input and output must not overlap.
#pragma once

#include <cstddef>

#include "ransack/bytes.hpp"
#include "ransack/error.hpp"
#include "ransack/export.h"

namespace ransack {

// The most bytes that one stream holds.
inline constexpr std::size_t kMaxRansBytes = (std::size_t{1} << 31) - 1;

// How many earlier bytes select a byte's frequency table. Here and below, `automatic` decides from the data's entropy.
enum class Order { automatic, zero, one };

// Interleaved states. Thirty-two run several times as fast as four, and cost about 100 bytes more.
enum class Lanes { automatic, four, thirty_two };

enum class Transform { automatic, off, on };

// Options are requests. The encoder drops one that the data cannot take (order 1 on three bytes, PACK on 17 symbols,
// RLE without runs), and Nx16 stores the bytes uncoded when that is smaller.
struct Rans4x8Options {
    Order order = Order::automatic;
};

struct RansNx16Options {
    Order order = Order::automatic;
    Lanes lanes = Lanes::automatic;
    Transform pack = Transform::automatic;    // 2, 4 or 8 symbols a byte, for alphabets of up to 16
    Transform rle = Transform::automatic;     // runs become a symbol and a length
    Transform stripe = Transform::automatic;  // byte i goes to stream i % stripes; each takes the options above
    unsigned stripes = 4;                     // 1 to 255: the width of the data's elements
};

// The most that encoding `size` bytes can write, with any options.
RANSACK_API std::size_t rans4x8_bound(std::size_t size);
RANSACK_API std::size_t ransNx16_bound(std::size_t size);

RANSACK_API Bytes rans4x8_encode(ByteView data, const Rans4x8Options& options = {});
RANSACK_API Bytes ransNx16_encode(ByteView data, const RansNx16Options& options = {});

// These return the stream's size. They throw too_large when it does not fit in `out`; the bound always suffices.
RANSACK_API std::size_t rans4x8_encode_into(ByteView data, MutableBytes out, const Rans4x8Options& options = {});
RANSACK_API std::size_t ransNx16_encode_into(ByteView data, MutableBytes out, const RansNx16Options& options = {});

// The decoded size that a stream declares. A dozen bytes can declare 2 GB.
RANSACK_API std::size_t rans4x8_decoded_size(ByteView stream);
RANSACK_API std::size_t ransNx16_decoded_size(ByteView stream);

// These throw too_large, before they allocate anything, when the stream declares more than `limit` bytes.
RANSACK_API Bytes rans4x8_decode(ByteView stream, std::size_t limit);
RANSACK_API Bytes ransNx16_decode(ByteView stream, std::size_t limit);

// These return the decoded size, and throw too_large when it is above out.size(). An Nx16 stream that declares no size
// (NOSZ) is taken to fill `out`.
RANSACK_API std::size_t rans4x8_decode_into(ByteView stream, MutableBytes out);
RANSACK_API std::size_t ransNx16_decode_into(ByteView stream, MutableBytes out);

}  // namespace ransack
