// CRAM's two variable-length integers.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "base/buffer.hpp"
#include "base/byte_reader.hpp"
#include "kernels/bytes.hpp"

namespace ransack::cram {

// uint7: seven bits a byte, highest first, with the top bit set on all but the last.
constexpr std::size_t uint7_size(std::size_t value) { return (std::bit_width(value | 1) + 6) / 7; }

inline void put_uint7(Buffer& out, std::size_t value) {
    kernels::write_uint7(out.extend(uint7_size(value)), static_cast<std::uint32_t>(value));
}

inline std::uint32_t get_uint7(ByteReader& in) {
    std::uint64_t value = 0;
    for (int bytes = 0; bytes < 5; ++bytes) {
        const std::uint8_t next = in.byte();
        value = value << 7 | (next & 0x7f);
        if (next < 0x80 && value >> 32 == 0) return static_cast<std::uint32_t>(value);
    }
    fail_corrupt("a number has more than 32 bits");
}

// ITF8: the first byte's leading ones count the bytes that follow, highest first. A fifth byte holds only four bits.
constexpr std::size_t itf8_size(std::uint8_t first) { return first >= 0xf0 ? 5 : std::countl_one(first) + 1; }

inline void put_itf8(Buffer& out, std::uint32_t value) {
    if (value >= 1U << 28) {
        out.push(static_cast<std::uint8_t>(0xf0 | value >> 28));
        for (int shift = 20; shift > 0; shift -= 8) out.push(static_cast<std::uint8_t>(value >> shift));
        out.push(value & 0x0f);
        return;
    }
    const int more = static_cast<int>(uint7_size(value)) - 1;
    out.push(static_cast<std::uint8_t>(0xff00 >> more | value >> 8 * more));
    for (int shift = 8 * (more - 1); shift >= 0; shift -= 8) out.push(static_cast<std::uint8_t>(value >> shift));
}

inline std::uint32_t get_itf8(ByteReader& in) {
    const std::uint8_t first = in.byte();
    if (first < 0x80) return first;
    const std::size_t size = itf8_size(first);
    std::uint32_t value = first & (size == 5 ? 0x0f : 0xff >> size);
    for (std::size_t i = 1; i < size; ++i) value = i == 4 ? value << 4 | (in.byte() & 0x0f) : value << 8 | in.byte();
    return value;
}

}  // namespace ransack::cram
