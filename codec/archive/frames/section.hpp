// A section is a run of the header's or the index's bytes, stored plain or as zstd.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/buffer.hpp"
#include "base/byte_reader.hpp"

namespace ransack::archive {

void put_section(ByteView raw, Buffer& out);

// Locates a section without decoding it. Its bytes must outlive it.
class Section {
public:
    Section() = default;

    // Throws, before anything is allocated, if it declares more than `limit` bytes or more than it could hold.
    Section(ByteReader& in, std::uint64_t limit);

    [[nodiscard]] std::size_t raw_bytes() const { return raw_bytes_; }
    [[nodiscard]] Buffer decode() const;

private:
    std::uint8_t method_ = 0;
    std::size_t raw_bytes_ = 0;
    ByteView stored_;
};

inline std::uint64_t zigzag(std::int64_t value) { return static_cast<std::uint64_t>(value) << 1 ^ (value >> 63); }
inline std::int64_t unzigzag(std::uint64_t code) { return static_cast<std::int64_t>(code >> 1 ^ (0 - (code & 1))); }

}  // namespace ransack::archive
