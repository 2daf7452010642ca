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

// After the data come `padding` empty deflate blocks, and then a gap.
std::size_t read_block(ByteView data, std::size_t padding, std::size_t gap, std::size_t offset, MutableBytes into) {
    std::array<std::uint8_t, kBgzfHeaderBytes> header{};
    std::copy_n(alignment::kBgzfEndBlock.begin(), header.size(), header.begin());
    store<std::uint16_t>(&header[kBgzfHeaderBytes - 2],
                         sizeof(alignment::StoredFrame) + data.size() + padding * kStoredPrefixBytes + gap - 1);
    Window window(offset, into);
    window.put(header);
    window.put(stored_prefix(data.size(), padding == 0));
    window.put(data);
    for (; padding > 0; --padding) window.put(stored_prefix(0, padding == 1));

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

std::size_t header_padding(std::uint64_t header_bytes) {
    constexpr std::size_t kFormatProbeBytes = 8192;
    return header_bytes >= kFormatProbeBytes ? 0 : (kFormatProbeBytes - header_bytes) / kStoredPrefixBytes;
}

}  // namespace

std::size_t read_framed(ByteView data, std::uint64_t offset, MutableBytes into) {
    const ByteView rest = data.subspan(offset / kBlockBytes * kBlockData);
    return read_block(rest.first(std::min(rest.size(), kBlockData)), 0, 0, offset % kBlockBytes, into);
}

std::uint64_t framed_header_bytes(std::uint64_t header_bytes) {
    return framed_bytes(header_bytes) + header_padding(header_bytes) * kStoredPrefixBytes;
}

std::size_t read_framed_header(ByteView header, std::uint64_t offset, MutableBytes into) {
    const std::size_t padding = header_padding(header.size());
    return padding == 0 ? read_framed(header, offset, into) : read_block(header, padding, 0, offset, into);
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
