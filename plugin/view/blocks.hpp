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

// The kernel reads, caches and fails a mounted file in units of this size. Clients read the header and the end block on
// opening, so neither shares a unit with records: the header and the last records are padded to the end of theirs.
inline constexpr std::size_t kKernelUnit = 4096;

// The length of `data_bytes`, which are not 0, when they are framed from `start` in the file and padded. The padding is
// empty deflate blocks inside the last BGZF block, because some clients take an empty BGZF block for the file's end.
std::uint64_t padded_bytes(std::uint64_t start, std::uint64_t data_bytes);

// Reads what padded_bytes(start, whole_bytes) measures. If `data` is shorter, it is spread as by read_spread().
std::size_t read_padded(ByteView data, std::size_t whole_bytes, std::uint64_t start, std::uint64_t offset,
                        MutableBytes into);

inline std::uint64_t framed_header_bytes(std::uint64_t header_bytes) { return padded_bytes(0, header_bytes); }

inline std::size_t read_framed_header(ByteView header, std::uint64_t offset, MutableBytes into) {
    return read_padded(header, header.size(), 0, offset, into);
}

// For records that lack some fields: `data` is spread over the blocks that `whole_bytes` would fill, and its last byte
// lies in the last of them. So every block keeps its address, and an index of segments stays true. The rest of a block
// is a gap between the deflate stream and the trailer, which htslib ignores, and which is not even written. Reads stop
// after a block's header, as htslib then takes the body in one piece and does not copy the gap through its buffer.
std::size_t read_spread(ByteView data, std::size_t whole_bytes, std::uint64_t offset, MutableBytes into);

// Gives nothing from the end of the end block on.
std::size_t read_end_block(std::uint64_t offset, MutableBytes into);

}  // namespace ransack::view
