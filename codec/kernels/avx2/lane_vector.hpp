// Steps on eight 32-bit lanes, which AVX2 and AVX-512 share.
#pragma once

#include <immintrin.h>

#include "kernels/generic/wide_decode.hpp"

namespace ransack::kernels::ymm {

using Lanes = std::uint32_t __attribute__((vector_size(32)));

static inline __m128i load16(const void* from) { return _mm_loadu_si128(static_cast<const __m128i*>(from)); }

static inline __m256i low_bytes(const Lanes* vectors) {
    const auto pair = [&](int k) {
        return _mm256_packus_epi32(__m256i(vectors[k] & 0xff), __m256i(vectors[k + 1] & 0xff));
    };
    return _mm256_permutevar8x32_epi32(_mm256_packus_epi16(pair(0), pair(2)),
                                       _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
}

static inline __m256i translate(const std::uint8_t* symbols, __m256i ranks) {
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(load16(symbols)), ranks);
}

// A gather merges into its destination. Left to choose one, GCC may make it wait for an unrelated result.
static inline Lanes gather(const Entry* slots, Lanes index) {
    __m256i zeros;
    __m256i all;
    asm volatile("vpxor %x0, %x0, %x0; vpcmpeqd %1, %1, %1" : "=x"(zeros), "=x"(all));
    return Lanes(_mm256_mask_i32gather_epi32(zeros, reinterpret_cast<const int*>(slots), __m256i(index), all, 4));
}

// The same without a gather. Indices leave the vector in pairs, and entries come back by broadcasts and blends.
static inline Lanes load_each(const Entry* slots, Lanes index) {
    const auto one = [&](std::uint64_t at) { return _mm256_set1_epi32(static_cast<int>(slots[at])); };
    const auto two = [&](std::uint64_t pair) {
        return _mm256_blend_epi32(one(pair & 0xffffffff), one(pair >> 32), 0xaa);
    };
    const auto four = [&](__m128i half) {
        return _mm256_blend_epi32(two(_mm_cvtsi128_si64(half)), two(_mm_extract_epi64(half, 1)), 0xcc);
    };
    return Lanes(_mm256_blend_epi32(four(_mm256_castsi256_si128(__m256i(index))),
                                    four(_mm256_extracti128_si256(__m256i(index), 1)), 0xf0));
}

}  // namespace ransack::kernels::ymm
