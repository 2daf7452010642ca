// Steps that the generic byte loops share. An instruction set's byte_vector.hpp comes first.
#pragma once

#include "base/endian.hpp"
#include "kernels/bytes.hpp"

namespace ransack::kernels::simd {

using std::size_t;
using std::uint32_t;
using std::uint64_t;
using std::uint8_t;

static constexpr size_t kWidth = sizeof(Vec);

using Words = std::uint16_t __attribute__((vector_size(kWidth)));

static inline const ByteKernels& scalar() { return implementation<ByteKernels, Isa::scalar>(); }

static inline Vec splat(uint8_t value) { return Vec{} + value; }

// Bits cross from byte to byte, for the caller to mask.
static inline Vec shift_down(Vec a, unsigned bits) { return Vec(Words(a) >> bits); }

// 1 << (index & 7), or 0 where the index has its top bit set.
static inline Vec one_hot(Vec index) {
    static constexpr uint8_t kBits[16] = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    return shuffle(broadcast16(kBits), index);
}

// Bytes of a and b in turn.
static inline void zip(Vec a, Vec b, Vec& first, Vec& second) {
    a = spread_halves(a);
    b = spread_halves(b);
    first = interleave_low(a, b);
    second = interleave_high(a, b);
}

// A bit for each of 64 bytes that is in the set.
static inline uint64_t members(const uint8_t* data, const ByteSet& set) {
    const Vec low = broadcast16(set.rows[0]);
    const Vec high = broadcast16(set.rows[1]);
    uint64_t bits = 0;
    for (size_t at = 0; at < 64; at += kWidth) {
        const auto values = load<Vec>(data + at);
        bits |= overlap(shuffle(low, values) | shuffle(high, values ^ 0x80), one_hot(shift_down(values, 4) & 7)) << at;
    }
    return bits;
}

// By eight-bit mask: the places of its set bits, a byte each.
static constexpr auto kSetBits = [] {
    struct {
        uint64_t of[256] = {};
    } table;
    for (unsigned mask = 0; mask < 256; ++mask) {
        for (unsigned bit = 8; bit-- > 0;) {
            if ((mask >> bit & 1) != 0) table.of[mask] = table.of[mask] << 8 | bit;
        }
    }
    return table;
}();

}  // namespace ransack::kernels::simd
