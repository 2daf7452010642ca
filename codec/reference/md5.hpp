// MD5 (RFC 1321), by which SAM and CRAM name a sequence. It is here so that the library links nothing more for it.
#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "ransack/bytes.hpp"

namespace ransack::reference {

using Digest = std::array<std::uint8_t, 16>;

class Md5 {
public:
    void add(ByteView bytes);

    // Call it once.
    Digest finish();

private:
    static constexpr std::size_t kBlock = 64;

    std::array<std::uint32_t, 4> state_ = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476};
    std::array<std::uint8_t, kBlock> partial_{};
    std::uint64_t size_ = 0;
};

// In lower case.
std::string hexadecimal(const Digest& digest);

}  // namespace ransack::reference
