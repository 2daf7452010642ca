// What generic/byte_*.hpp need of AVX-512. avx2/byte_vector.hpp describes each function.
#pragma once

#include "kernels/avx512/intrinsics.hpp"

#include <cstddef>
#include <cstdint>

#include "kernels/avx2/octet.hpp"

namespace ransack::kernels::simd {

using Vec = std::uint8_t __attribute__((vector_size(64)));

static constexpr int kMaxOctets = 32;

static inline __m128i load16(const std::uint8_t* from) {
    return _mm_loadu_si128(reinterpret_cast<const __m128i*>(from));
}

static inline Vec broadcast16(const std::uint8_t* table) { return Vec(_mm512_broadcast_i32x4(load16(table))); }
static inline Vec shuffle(Vec table, Vec index) { return Vec(_mm512_shuffle_epi8(__m512i(table), __m512i(index))); }
static inline Vec add_saturated(Vec a, Vec b) { return Vec(_mm512_adds_epu8(__m512i(a), __m512i(b))); }
static inline Vec parity(Vec a, Vec b, Vec c) {
    return Vec(_mm512_ternarylogic_epi32(__m512i(a), __m512i(b), __m512i(c), 0x96));
}
static inline Vec majority(Vec a, Vec b, Vec c) {
    return Vec(_mm512_ternarylogic_epi32(__m512i(a), __m512i(b), __m512i(c), 0xe8));
}
static inline std::uint64_t differ(Vec a, Vec b) { return _mm512_cmpneq_epi8_mask(__m512i(a), __m512i(b)); }
static inline std::uint64_t overlap(Vec a, Vec b) { return _mm512_test_epi8_mask(__m512i(a), __m512i(b)); }

static inline Vec even_bytes(Vec a, Vec b) {
    const __m512i low = _mm512_set1_epi16(0xff);
    const __m512i packed = _mm512_packus_epi16(__m512i(a) & low, __m512i(b) & low);
    return Vec(_mm512_permutexvar_epi64(_mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7), packed));
}

static inline Vec interleave_low(Vec a, Vec b) { return Vec(_mm512_unpacklo_epi8(__m512i(a), __m512i(b))); }
static inline Vec interleave_high(Vec a, Vec b) { return Vec(_mm512_unpackhi_epi8(__m512i(a), __m512i(b))); }

static inline Vec spread_halves(Vec a) {
    return Vec(_mm512_permutexvar_epi64(_mm512_setr_epi64(0, 4, 1, 5, 2, 6, 3, 7), __m512i(a)));
}

static inline Vec load_pieces(const std::uint8_t* from, std::size_t stride) {
    const __m512i two = _mm512_inserti32x4(_mm512_castsi128_si512(load16(from)), load16(from + stride), 1);
    return Vec(_mm512_inserti32x4(_mm512_inserti32x4(two, load16(from + 2 * stride), 2), load16(from + 3 * stride), 3));
}

static inline void store_pieces(std::uint8_t* to, std::size_t stride, Vec a) {
    const auto piece = [&](std::size_t i) { return reinterpret_cast<__m128i*>(to + i * stride); };
    _mm_storeu_si128(piece(0), _mm512_castsi512_si128(__m512i(a)));
    _mm_storeu_si128(piece(1), _mm512_extracti32x4_epi32(__m512i(a), 1));
    _mm_storeu_si128(piece(2), _mm512_extracti32x4_epi32(__m512i(a), 2));
    _mm_storeu_si128(piece(3), _mm512_extracti32x4_epi32(__m512i(a), 3));
}

}  // namespace ransack::kernels::simd
