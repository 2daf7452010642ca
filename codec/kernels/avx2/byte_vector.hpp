// What generic/byte_*.hpp need of AVX2.
#pragma once

#include <immintrin.h>

#include <cstddef>
#include <cstdint>

namespace ransack::kernels::simd {

using Vec = std::uint8_t __attribute__((vector_size(32)));

// Counting by vectors takes a pass for each octet of values. Past this many, scalar counting is quicker.
static constexpr int kMaxOctets = 12;

static inline Vec broadcast16(const std::uint8_t* table) {
    return Vec(_mm256_broadcastsi128_si256(_mm_loadu_si128(reinterpret_cast<const __m128i*>(table))));
}

// table[index & 15] within each 16 bytes, or 0 where the index has its top bit set.
static inline Vec shuffle(Vec table, Vec index) { return Vec(_mm256_shuffle_epi8(__m256i(table), __m256i(index))); }

static inline Vec add_saturated(Vec a, Vec b) { return Vec(_mm256_adds_epu8(__m256i(a), __m256i(b))); }
static inline Vec parity(Vec a, Vec b, Vec c) { return a ^ b ^ c; }
static inline Vec majority(Vec a, Vec b, Vec c) { return (a & b) | ((a ^ b) & c); }

// A bit a byte.
static inline std::uint64_t differ(Vec a, Vec b) {
    return static_cast<std::uint32_t>(~_mm256_movemask_epi8(__m256i(a == b)));
}
static inline std::uint64_t overlap(Vec a, Vec b) { return differ(a & b, Vec{}); }

// The even bytes of a, then those of b.
static inline Vec even_bytes(Vec a, Vec b) {
    const __m256i low = _mm256_set1_epi16(0xff);
    return Vec(_mm256_permute4x64_epi64(_mm256_packus_epi16(__m256i(a) & low, __m256i(b) & low), 0xd8));
}

// Bytes of a and b in turn, from the first or the second half of each 16.
static inline Vec interleave_low(Vec a, Vec b) { return Vec(_mm256_unpacklo_epi8(__m256i(a), __m256i(b))); }
static inline Vec interleave_high(Vec a, Vec b) { return Vec(_mm256_unpackhi_epi8(__m256i(a), __m256i(b))); }

// Arranges a vector so that the two functions above take the halves of the whole.
static inline Vec spread_halves(Vec a) { return Vec(_mm256_permute4x64_epi64(__m256i(a), 0xd8)); }

// In pieces of 16 bytes, `stride` apart.
static inline Vec load_pieces(const std::uint8_t* from, std::size_t stride) {
    return Vec(
        _mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(from + stride), reinterpret_cast<const __m128i*>(from)));
}

static inline void store_pieces(std::uint8_t* to, std::size_t stride, Vec a) {
    _mm256_storeu2_m128i(reinterpret_cast<__m128i*>(to + stride), reinterpret_cast<__m128i*>(to), __m256i(a));
}

}  // namespace ransack::kernels::simd

#include "kernels/avx2/octet.hpp"
