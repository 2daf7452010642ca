#include "plugin/view/blocks.hpp"

#include <libdeflate.h>

#include <algorithm>
#include <array>
#include <cstring>

namespace ransack::view {
namespace {

using alignment::kBgzfHeaderBytes;
using alignment::kBgzfTrailerBytes;
using alignment::kStoredPrefixBytes;

// Copies the part of a series of pieces that falls in a window.
class Window {
public:
    Window(std::uint64_t offset, MutableBytes into) : before_(offset), into_(into) {}

    [[nodiscard]] bool full() const { return filled_ == into_.size(); }
    [[nodiscard]] std::size_t filled() const { return filled_; }

    void put(ByteView piece) { pass(piece.data(), piece.size()); }
    void leave(std::size_t bytes) { pass(nullptr, bytes); }

private:
    void pass(const std::uint8_t* piece, std::size_t bytes) {
        const std::size_t skipped = std::min<std::uint64_t>(before_, bytes);
        const std::size_t count = std::min(bytes - skipped, into_.size() - filled_);
        if (piece != nullptr && count > 0) std::memcpy(&into_[filled_], piece + skipped, count);
        before_ -= skipped;
        filled_ += count;
    }

    std::uint64_t before_;
    MutableBytes into_;
    std::size_t filled_ = 0;
};

std::array<std::uint8_t, kStoredPrefixBytes> stored_prefix(std::size_t bytes, bool final) {
    std::array<std::uint8_t, kStoredPrefixBytes> prefix{final};
    store(&prefix[1], static_cast<std::uint16_t>(bytes));
    store(&prefix[3], static_cast<std::uint16_t>(~bytes));
    return prefix;
}

// An empty block with the fixed code, and an empty stored one. With bare stored ones, which are a byte shorter, these
// make up any length from kLeastPadding on.
constexpr std::array<std::uint8_t, kStoredPrefixBytes + 1> kOddPadding = {2, 0, 0, 0, 0xff, 0xff};
constexpr std::size_t kLeastPadding = (kStoredPrefixBytes - 1) * kOddPadding.size() + kStoredPrefixBytes;

// The most data in a padded block, which leaves room for any padding.
constexpr std::size_t kPaddedData = 32'768;

void put_padding(std::size_t bytes, Window& window) {
    for (; bytes % kStoredPrefixBytes != 0; bytes -= kOddPadding.size()) window.put(kOddPadding);
    for (; bytes > 0 && !window.full(); bytes -= kStoredPrefixBytes) {
        window.put(stored_prefix(0, bytes == kStoredPrefixBytes));
    }
}

// After the data come `padding` bytes of empty deflate blocks, and then a gap.
std::size_t read_block(ByteView data, std::size_t padding, std::size_t gap, std::size_t offset, MutableBytes into) {
    std::array<std::uint8_t, kBgzfHeaderBytes> header{};
    std::copy_n(alignment::kBgzfEndBlock.begin(), header.size(), header.begin());
    store<std::uint16_t>(&header[kBgzfHeaderBytes - 2],
                         sizeof(alignment::StoredFrame) + data.size() + padding + gap - 1);
    Window window(offset, into);
    window.put(header);
    window.put(stored_prefix(data.size(), padding == 0));
    window.put(data);
    put_padding(padding, window);

    // An inflater loads a word or two beyond the stream, and memory checkers mind if those were never written.
    static constexpr std::array<std::uint8_t, 32> kZeros{};
    const std::size_t zeros = std::min(gap, kZeros.size());
    window.put(ByteView(kZeros).first(zeros));
    window.leave(gap - zeros);
    if (window.full()) return window.filled();

    std::array<std::uint8_t, kBgzfTrailerBytes> trailer{};
    store<std::uint32_t>(trailer.data(), libdeflate_crc32(0, data.data(), data.size()));
    store<std::uint32_t>(&trailer[4], data.size());
    window.put(trailer);
    return window.filled();
}

}  // namespace

std::size_t read_framed(ByteView data, std::uint64_t offset, MutableBytes into) {
    const ByteView rest = data.subspan(offset / kBlockBytes * kBlockData);
    return read_block(rest.first(std::min(rest.size(), kBlockData)), 0, 0, offset % kBlockBytes, into);
}

std::uint64_t padded_bytes(std::uint64_t start, std::uint64_t data_bytes) {
    // htslib looks this far into a file to tell its format.
    constexpr std::uint64_t kFormatProbeBytes = 8192;
    const std::uint64_t last = std::min<std::uint64_t>(data_bytes, kPaddedData);
    const std::uint64_t bare = framed_bytes(data_bytes - last) + framed_bytes(last);
    const std::uint64_t end = std::max(start + bare + kLeastPadding, kFormatProbeBytes);
    return (end + kKernelUnit - 1) / kKernelUnit * kKernelUnit - start;
}

std::size_t read_padded(ByteView data, std::size_t whole_bytes, std::uint64_t start, std::uint64_t offset,
                        MutableBytes into) {
    const std::size_t last = std::min(whole_bytes, kPaddedData);
    const std::size_t front = whole_bytes - last;
    const bool whole = data.size() == whole_bytes;
    const ByteView share = data.first(whole ? front : std::uint64_t{front} * data.size() / whole_bytes);
    if (offset < framed_bytes(front)) {
        return whole ? read_framed(share, offset, into) : read_spread(share, front, offset, into);
    }
    const ByteView rest = data.subspan(share.size());
    const std::size_t padding = padded_bytes(start, whole_bytes) - framed_bytes(front) - framed_bytes(last);
    return read_block(rest, padding, last - rest.size(), offset - framed_bytes(front), into);
}

std::size_t read_spread(ByteView data, std::size_t whole_bytes, std::uint64_t offset, MutableBytes into) {
    const std::uint64_t first = offset / kBlockBytes * kBlockData;
    const std::size_t room = std::min<std::uint64_t>(kBlockData, whole_bytes - first);
    const auto scaled = [&](std::uint64_t byte) { return byte * data.size() / whole_bytes; };
    const ByteView share = data.subspan(scaled(first), scaled(first + room) - scaled(first));
    const std::size_t within = offset % kBlockBytes;
    if (within < kBgzfHeaderBytes) into = into.first(std::min(into.size(), kBgzfHeaderBytes - within));
    return read_block(share, 0, room - share.size(), within, into);
}

std::size_t read_end_block(std::uint64_t offset, MutableBytes into) {
    Window window(offset, into);
    window.put(alignment::kBgzfEndBlock);
    return window.filled();
}

}  // namespace ransack::view
