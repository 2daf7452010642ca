// Bytes framed as stored BGZF blocks, of which any stretch can be read without making the rest.
//
// Each read_ function fills the front of `into` from `offset` among the framed bytes, which must lie within them. It
// stops at the end of a block or sooner, and returns how many bytes it gave.
#pragma once

#include <cstddef>
#include <cstdint>

#include "plugin/formats/bgzf/bgzf.hpp"

namespace ransack::view {

inline constexpr std::size_t kBlockData = alignment::kBgzfDataBytes;
inline constexpr std::size_t kBlockBytes = kBlockData + sizeof(alignment::StoredFrame);

inline std::uint64_t framed_bytes(std::uint64_t data_bytes) {
    return data_bytes + (data_bytes + kBlockData - 1) / kBlockData * sizeof(alignment::StoredFrame);
}

std::size_t read_framed(ByteView data, std::uint64_t offset, MutableBytes into);

// htslib looks some way into a file to tell its format. So that this does not cost the decoding of a page, a short
// header's block is padded with empty deflate blocks.
std::uint64_t framed_header_bytes(std::uint64_t header_bytes);
std::size_t read_framed_header(ByteView header, std::uint64_t offset, MutableBytes into);

// For records that lack some fields: `data` is spread over the blocks that `whole_bytes` would fill, and its last byte
// lies in the last of them. So every block keeps its address, and an index of segments stays true. The rest of a block
// is a gap between the deflate stream and the trailer, which htslib ignores, and which is not even written. Reads stop
// after a block's header, as htslib then takes the body in one piece and does not copy the gap through its buffer.
std::size_t read_spread(ByteView data, std::size_t whole_bytes, std::uint64_t offset, MutableBytes into);

// Gives nothing from the end of the end block on.
std::size_t read_end_block(std::uint64_t offset, MutableBytes into);

}  // namespace ransack::view
