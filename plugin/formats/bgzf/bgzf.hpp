// BGZF (SAM specification, section 4.1): gzip members of at most 64 KiB, each of which states its own size.
//
// htslib's BGZF layer starts threads of its own and copies every block. Here blocks are inflated on the archive's
// workers, straight into the reader's memory, and stored blocks are never copied at all.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "base/buffer.hpp"
#include "ransack/io.hpp"

struct libdeflate_compressor;

namespace ransack::alignment {

inline constexpr std::size_t kBgzfHeaderBytes = 18;
inline constexpr std::size_t kBgzfTrailerBytes = 8;
inline constexpr std::size_t kBgzfMaxBlockBytes = 0x10000;

// The data that we put in a block. It leaves room for data that deflate cannot shrink.
inline constexpr std::size_t kBgzfDataBytes = 0xff00;

// Deflate's own header on uncompressed data: "final, stored", the length and its complement.
inline constexpr std::size_t kStoredPrefixBytes = 5;

// The empty block that ends a file. Its first 16 bytes start every block.
inline constexpr std::array<std::uint8_t, 28> kBgzfEndBlock = {31, 139, 8,  4, 0, 0, 0, 0, 0, 255, 6, 0, 66, 67,
                                                               2,  0,   27, 0, 3, 0, 0, 0, 0, 0,   0, 0, 0,  0};

bool is_bgzf(ByteView first_bytes);

// Checks every block's CRC, and throws truncated unless the last block is empty. Large reads use all the threads.
std::unique_ptr<Source> open_bgzf(Source& source, unsigned threads);

// What surrounds the data of an uncompressed block.
struct StoredFrame {
    std::array<std::uint8_t, kBgzfHeaderBytes + kStoredPrefixBytes> head;
    std::array<std::uint8_t, kBgzfTrailerBytes> tail;
};

// For at most kBgzfDataBytes.
StoredFrame frame_stored(ByteView data);

// Levels are those of samtools, from 0 for none to 9.
inline constexpr unsigned kBgzfDefaultLevel = 6;

class BgzfDeflater {
public:
    // From 1.
    explicit BgzfDeflater(unsigned level = kBgzfDefaultLevel);

    // Appends as many blocks as `data` needs.
    void deflate(ByteView data, Buffer& out);

private:
    std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor_;
};

}  // namespace ransack::alignment
