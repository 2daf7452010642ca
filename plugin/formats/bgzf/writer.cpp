#include <libdeflate.h>

#include <algorithm>
#include <new>

#include "plugin/formats/bgzf/bgzf.hpp"

namespace ransack::alignment {
namespace {

// What htslib's levels are on libdeflate's scale.
constexpr std::array kLevels = {0, 1, 2, 3, 5, 6, 7, 8, 10, 12};

void write_header(std::size_t block_bytes, std::uint8_t* to) {
    std::copy_n(kBgzfEndBlock.begin(), kBgzfHeaderBytes - 2, to);
    store(to + kBgzfHeaderBytes - 2, static_cast<std::uint16_t>(block_bytes - 1));
}

void write_trailer(ByteView data, std::uint8_t* to) {
    store<std::uint32_t>(to, libdeflate_crc32(0, data.data(), data.size()));
    store(to + 4, static_cast<std::uint32_t>(data.size()));
}

}  // namespace

StoredFrame frame_stored(ByteView data) {
    StoredFrame frame{};
    write_header(sizeof frame + data.size(), frame.head.data());
    frame.head[kBgzfHeaderBytes] = 1;
    store(&frame.head[kBgzfHeaderBytes + 1], static_cast<std::uint16_t>(data.size()));
    store(&frame.head[kBgzfHeaderBytes + 3], static_cast<std::uint16_t>(~data.size()));
    write_trailer(data, frame.tail.data());
    return frame;
}

BgzfDeflater::BgzfDeflater(unsigned level)
    : compressor_(libdeflate_alloc_compressor(kLevels.at(level)), libdeflate_free_compressor) {
    if (!compressor_) throw std::bad_alloc();
}

void BgzfDeflater::deflate(ByteView data, Buffer& out) {
    constexpr std::size_t kFraming = kBgzfHeaderBytes + kBgzfTrailerBytes;
    for (std::size_t at = 0; at < data.size(); at += kBgzfDataBytes) {
        const ByteView piece = data.subspan(at, std::min(kBgzfDataBytes, data.size() - at));
        const std::size_t start = out.size();
        std::uint8_t* block = out.extend(kBgzfMaxBlockBytes);
        const std::size_t size = libdeflate_deflate_compress(compressor_.get(), piece.data(), piece.size(),
                                                             block + kBgzfHeaderBytes, kBgzfMaxBlockBytes - kFraming);
        if (size == 0) {
            const StoredFrame frame = frame_stored(piece);
            out.resize(start);
            for (const ByteView part : {ByteView(frame.head), piece, ByteView(frame.tail)}) out.append(part);
        } else {
            write_header(size + kFraming, block);
            write_trailer(piece, block + kBgzfHeaderBytes + size);
            out.resize(start + size + kFraming);
        }
    }
}

}  // namespace ransack::alignment
