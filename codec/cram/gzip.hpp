// The gzip block method, through zlib. The functions are those of a BlockCodec.
#pragma once

#include "base/buffer.hpp"
#include "ransack/rans.hpp"

namespace ransack::cram {

void gzip_append(ByteView data, Buffer& out, Order order);
std::size_t gzip_decoded_size(ByteView stream, std::size_t limit);
void gzip_decode(ByteView stream, MutableBytes out);

// About how many bytes gzip_append would write, from a sample.
std::size_t gzip_estimate(ByteView data);

}  // namespace ransack::cram
