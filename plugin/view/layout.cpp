#include "plugin/view/layout.hpp"

#include <algorithm>
#include <array>

namespace ransack::hfile {
namespace {

// Not final, stored, length 0 and its complement.
constexpr std::array<std::uint8_t, alignment::kStoredPrefixBytes> kEmptyDeflateBlock = {0, 0, 0, 0xff, 0xff};

}  // namespace

std::size_t header_padding(std::uint64_t header_bytes) {
    constexpr std::size_t kFormatProbeBytes = 8192;
    return header_bytes >= kFormatProbeBytes ? 0 : (kFormatProbeBytes - header_bytes) / kEmptyDeflateBlock.size();
}

std::uint64_t segment_bytes(std::uint64_t data_bytes, std::size_t padding) {
    const std::uint64_t blocks = (data_bytes + kBlockData - 1) / kBlockData;
    return data_bytes + blocks * kBlockFraming + padding * kEmptyDeflateBlock.size();
}

void append_block(ByteView data, std::size_t padding, Buffer& out) {
    alignment::StoredFrame frame = alignment::frame_stored(data);
    if (padding > 0) {
        store<std::uint16_t>(&frame.head[alignment::kBgzfHeaderBytes - 2], segment_bytes(data.size(), padding) - 1);
        frame.head[alignment::kBgzfHeaderBytes] = 0;  // no longer the final deflate block
    }
    out.append(frame.head);
    out.append(data);
    for (std::size_t i = 0; i < padding; ++i) out.append(kEmptyDeflateBlock);
    if (padding > 0) out[out.size() - kEmptyDeflateBlock.size()] = 1;
    out.append(frame.tail);
}

Layout::Layout(std::uint64_t header_bytes, const archive::Index& index) : index_(index) {
    starts_.push_back(segment_bytes(header_bytes, header_padding(header_bytes)));
    for (const auto& slice : index.slices()) starts_.push_back(starts_.back() + segment_bytes(slice.raw_bytes));
}

std::size_t Layout::slice_at(std::uint64_t offset) const {
    return std::upper_bound(starts_.begin(), starts_.end(), offset) - starts_.begin() - 1;
}

std::size_t Layout::slice_of(std::uint64_t record_byte) const {
    const auto& slices = index_.slices();
    const auto before = [&](const archive::SliceEntry& slice) { return slice.first_byte <= record_byte; };
    return std::partition_point(slices.begin(), slices.end(), before) - slices.begin() - 1;
}

std::uint64_t Layout::virtual_offset(std::uint64_t record_byte) const {
    if (record_byte == index_.record_bytes()) return starts_.back() << 16;
    const std::size_t slice = slice_of(record_byte);
    const std::uint64_t within = record_byte - index_.slices()[slice].first_byte;
    return (starts_[slice] + within / kBlockData * kBlockBytes) << 16 | within % kBlockData;
}

}  // namespace ransack::hfile
