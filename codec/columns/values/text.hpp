// Byte strings that lie elsewhere, always with Arena::kSlack readable bytes after them.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <span>

#include "base/endian.hpp"
#include "ransack/bytes.hpp"

namespace ransack::columns {

using Text = ByteView;
using Texts = std::span<Text>;
using TextView = std::span<const Text>;

inline bool same(std::uint32_t a, std::uint32_t b) { return a == b; }

inline bool same(Text a, Text b) {
    if (a.size() != b.size()) return false;
    if (a.data() == b.data()) return true;
    std::size_t at = 0;
    for (; at + 8 <= a.size(); at += 8) {
        if (load<std::uint64_t>(a.data() + at) != load<std::uint64_t>(b.data() + at)) return false;
    }
    const std::uint64_t differences = load<std::uint64_t>(a.data() + at) ^ load<std::uint64_t>(b.data() + at);
    return (differences & ((std::uint64_t{1} << 8 * (a.size() - at)) - 1)) == 0;
}

// The low 32 bits of XXH3-64. Decoders use it too, so it is part of the format.
std::uint32_t hash_text(Text text);

// All 64 bits, for each text. A run that shares its bytes is hashed once.
void hash_texts(TextView texts, std::uint64_t* hashes);

// Copies in whole blocks, overwriting up to 32 bytes after the copy, and returns its end.
inline std::uint8_t* copy_wide(Text from, std::uint8_t* to) {
    std::size_t at = 0;
    do {
        std::memcpy(to + at, from.data() + at, 32);
        at += 32;
    } while (at < from.size());
    return to + from.size();
}

// Likewise, last byte first. It reads up to 8 bytes before `from`.
inline std::uint8_t* copy_reversed(Text from, std::uint8_t* to) {
    const std::uint8_t* end = from.data() + from.size();
    for (std::size_t at = 0; at < from.size(); at += 8) {
        store(to + at, __builtin_bswap64(load<std::uint64_t>(end - at - 8)));
    }
    return to + from.size();
}

inline bool is_digit(std::uint8_t byte) { return static_cast<unsigned>(byte - '0') < 10; }

struct ScannedNumber {
    std::uint32_t value;
    unsigned digits;
};

// Reads up to 9 digits, which always fit.
inline ScannedNumber scan_number(const std::uint8_t* at, const std::uint8_t* end) {
    const std::uint64_t bytes = load<std::uint64_t>(at) ^ 0x3030303030303030;
    const std::uint64_t others = (((bytes & 0x7f7f7f7f7f7f7f7f) + 0x7676767676767676) | bytes) & 0x8080808080808080;
    const auto digits = static_cast<unsigned>(std::min<std::ptrdiff_t>(std::countr_zero(others) / 8, end - at));
    if (digits == 0) return {0, 0};
    // With the last digit in the top byte, each multiplication joins neighbours: into pairs, fours, and all eight.
    std::uint64_t value = bytes << 8 * (8 - digits);
    value = (value * (10 << 8 | 1) >> 8) & 0x00ff00ff00ff00ff;
    value = (value * (100 << 16 | 1) >> 16) & 0x0000ffff0000ffff;
    value = value * (std::uint64_t{10000} << 32 | 1) >> 32;
    if (digits == 8 && end - at > 8 && is_digit(at[8]))
        return {static_cast<std::uint32_t>(10 * value + (at[8] - '0')), 9};
    return {static_cast<std::uint32_t>(value), digits};
}

// Prints at least `width` digits, at most 10, and returns the end. It overwrites up to 8 bytes after that.
inline std::uint8_t* print_number(std::uint32_t number, std::uint8_t* to, unsigned width = 1) {
    if (number < 10 && width <= 1) {
        *to = static_cast<std::uint8_t>('0' + number);
        return to + 1;
    }
    if (number >= 100000000 || width > 8) {
        const std::uint32_t top = number / 100000000;
        if (top >= 10 || width > 9) *to++ = static_cast<std::uint8_t>('0' + top / 10);
        *to++ = static_cast<std::uint8_t>('0' + top % 10);
        number %= 100000000;
        width = 8;
    }
    // Eight digits at once: two halves of four, then four pairs, then single digits, the first in the lowest byte.
    const std::uint64_t fours = number / 10000 | std::uint64_t{number % 10000} << 32;
    const std::uint64_t hundreds = (fours * 5243 >> 19) & 0x0000007f0000007f;
    const std::uint64_t pairs = hundreds | (fours - 100 * hundreds) << 16;
    const std::uint64_t tens = (pairs * 103 >> 10) & 0x000f000f000f000f;
    const std::uint64_t digits = tens | (pairs - 10 * tens) << 8;
    const unsigned skipped = static_cast<unsigned>(__builtin_ctzll(digits | std::uint64_t{1} << 8 * (8 - width))) / 8;
    store(to, (digits | 0x3030303030303030) >> 8 * skipped);
    return to + 8 - skipped;
}

}  // namespace ransack::columns
