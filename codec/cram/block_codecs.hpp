// The registry of block codecs. A new codec is one more line in its table.
#pragma once

#include <cstddef>

#include "base/buffer.hpp"
#include "ransack/block.hpp"

namespace ransack::cram {

struct BlockCodec {
    MethodInfo info;

    void (*append)(ByteView data, Buffer& out, Order order);

    // Throws too_large if it is above `limit`, having allocated nothing that grows with it.
    std::size_t (*decoded_size)(ByteView stream, std::size_t limit);

    // Throws unless the stream holds exactly out.size() bytes.
    void (*decode)(ByteView stream, MutableBytes out);
};

// Throws unsupported for a method with no codec.
const BlockCodec& codec_for(Method method);

// Appends the bare stream, and returns the method used.
Method append_stream(ByteView data, const CodecOptions& options, Buffer& out);

}  // namespace ransack::cram
