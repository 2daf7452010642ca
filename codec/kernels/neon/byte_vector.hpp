// What generic/byte_*.hpp need of NEON. avx2/byte_vector.hpp and avx2/octet.hpp describe each function.
#pragma once

#include <arm_neon.h>

#include <cstddef>
#include <cstdint>

namespace ransack::kernels::simd {

using Vec = uint8x16_t;

static constexpr int kMaxOctets = 6;

static inline Vec broadcast16(const std::uint8_t* table) { return vld1q_u8(table); }
static inline Vec shuffle(Vec table, Vec index) { return vqtbl1q_u8(table, index & 0x8f); }
static inline Vec add_saturated(Vec a, Vec b) { return vqaddq_u8(a, b); }
static inline Vec parity(Vec a, Vec b, Vec c) { return a ^ b ^ c; }
static inline Vec majority(Vec a, Vec b, Vec c) { return vbslq_u8(a ^ b, c, a); }

static inline std::uint64_t bits_of(Vec mask) {
    const Vec bits = mask & Vec{1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    return vaddv_u8(vget_low_u8(bits)) | vaddv_u8(vget_high_u8(bits)) << 8;
}

static inline std::uint64_t differ(Vec a, Vec b) { return bits_of(~vceqq_u8(a, b)); }
static inline std::uint64_t overlap(Vec a, Vec b) { return bits_of(vtstq_u8(a, b)); }
static inline Vec even_bytes(Vec a, Vec b) { return vuzp1q_u8(a, b); }
static inline Vec interleave_low(Vec a, Vec b) { return vzip1q_u8(a, b); }
static inline Vec interleave_high(Vec a, Vec b) { return vzip2q_u8(a, b); }
static inline Vec spread_halves(Vec a) { return a; }
static inline Vec load_pieces(const std::uint8_t* from, std::size_t /*stride*/) { return vld1q_u8(from); }
static inline void store_pieces(std::uint8_t* to, std::size_t /*stride*/, Vec a) { vst1q_u8(to, a); }

static inline unsigned lowest_bit(std::uint64_t bits) { return bits == 0 ? 64 : __builtin_ctzll(bits); }

static inline void pick_octet(const std::uint8_t* from, const std::uint64_t& places, std::uint8_t* to) {
    vst1_u8(to, vtbl1_u8(vld1_u8(from), vcreate_u8(places)));
}

static inline unsigned nonzero_octet(const std::uint32_t* counts) {
    const uint16x8_t values = vcombine_u16(vqmovn_u32(vld1q_u32(counts)), vqmovn_u32(vld1q_u32(counts + 4)));
    return vaddvq_u16(vtstq_u16(values, values) & uint16x8_t{1, 2, 4, 8, 16, 32, 64, 128});
}

}  // namespace ransack::kernels::simd
