// A stream of bytes under whichever coder suits it. Every model ends in these. The count is the caller's to store.
#pragma once

#include <bitset>

#include "columns/context/planes.hpp"
#include "columns/values/io.hpp"

namespace ransack::columns {

enum class Content {
    symbols,
    text,  // may repeat long passages, so zstd is tried too
};

// Returns the planes that the decoder will read.
std::bitset<256> put_stream(Writer& writer, ByteView symbols, Planes* planes = nullptr,
                            Content content = Content::symbols);

// The result is in `arena`.
MutableBytes get_stream(Reader& reader, Arena& arena, std::size_t count, Planes* planes = nullptr);

}  // namespace ransack::columns
