#include "archive/frames/section.hpp"

#include <zstd.h>

#include <new>
#include <string>

#include "base/fail.hpp"

namespace ransack::archive {
namespace {

enum Method : std::uint8_t { kPlain, kZstd };

// A zstd block takes at least 4 bytes and gives at most 128 KiB.
constexpr std::uint64_t kMaxZstdRatio = 32768;

// Each level is held to the sizes at which it takes a few hundredths of a second.
int zstd_level(std::size_t bytes) {
    if (bytes <= std::size_t{64} << 10) return 19;
    return bytes <= std::size_t{4} << 20 ? 9 : 1;
}

}  // namespace

void put_section(ByteView raw, Buffer& out) {
    constexpr std::size_t kTooShortForZstd = 32;
    Buffer packed;
    if (raw.size() > kTooShortForZstd) {
        packed.resize(ZSTD_compressBound(raw.size()));
        const std::size_t size =
            ZSTD_compress(packed.data(), packed.size(), raw.data(), raw.size(), zstd_level(raw.size()));
        if (ZSTD_isError(size) != 0) throw std::bad_alloc();
        packed.resize(size);
    }
    const bool pays = !packed.empty() && packed.size() + 4 < raw.size();
    out.push(pays ? kZstd : kPlain);
    out.put_varint(raw.size());
    if (pays) out.put_varint(packed.size());
    out.append(pays ? packed.view() : raw);
}

Section::Section(ByteReader& in, std::uint64_t limit) : method_(in.byte()) {
    if (method_ > kZstd) fail_needs_newer("section method " + std::to_string(method_));
    raw_bytes_ = in.varint_up_to(limit);
    stored_ = in.take(method_ == kZstd ? in.varint() : raw_bytes_);
    if (raw_bytes_ > stored_.size() * kMaxZstdRatio) fail_corrupt("a section declares more than it can hold");
}

Buffer Section::decode() const {
    Buffer raw;
    raw.reserve(raw_bytes_);
    if (method_ == kPlain) {
        raw.append(stored_);
    } else if (ZSTD_decompress(raw.extend(raw_bytes_), raw_bytes_, stored_.data(), stored_.size()) != raw_bytes_) {
        fail_corrupt("a zstd section");
    }
    return raw;
}

}  // namespace ransack::archive
