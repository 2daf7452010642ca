// Where things lie in the BAM file that stands for an archive. It has a segment for the header, one for each slice,
// and the end block. A segment is made of stored blocks, all full but its last, so every offset follows from the
// lengths in the archive's index.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "archive/index.hpp"
#include "base/buffer.hpp"
#include "plugin/formats/bgzf/bgzf.hpp"

namespace ransack::hfile {

inline constexpr std::size_t kBlockData = alignment::kBgzfDataBytes;
inline constexpr std::size_t kBlockFraming = sizeof(alignment::StoredFrame);
inline constexpr std::size_t kBlockBytes = kBlockData + kBlockFraming;

// htslib looks some way into a file to tell its format. So that this does not cost the decoding of a slice, a short
// header's block is padded with empty deflate blocks. Returns how many.
std::size_t header_padding(std::uint64_t header_bytes);

std::uint64_t segment_bytes(std::uint64_t data_bytes, std::size_t padding = 0);

// `data` is at most kBlockData bytes.
void append_block(ByteView data, std::size_t padding, Buffer& out);

class Layout {
public:
    // `index` must outlive it.
    Layout(std::uint64_t header_bytes, const archive::Index& index);

    // Of a slice's segment; for the number of slices, of the end block.
    [[nodiscard]] std::uint64_t start(std::size_t slice) const { return starts_[slice]; }
    [[nodiscard]] std::uint64_t file_bytes() const { return starts_.back() + alignment::kBgzfEndBlock.size(); }

    // The inverse of start(), for an offset past the header.
    [[nodiscard]] std::size_t slice_at(std::uint64_t offset) const;

    // These count among the bytes of all the records. virtual_offset() also takes their end.
    [[nodiscard]] std::size_t slice_of(std::uint64_t record_byte) const;
    [[nodiscard]] std::uint64_t virtual_offset(std::uint64_t record_byte) const;

private:
    const archive::Index& index_;
    std::vector<std::uint64_t> starts_;
};

}  // namespace ransack::hfile
