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

static inline Lanes gather(const Entry* slots, Lanes index) {
    return Lanes(_mm256_i32gather_epi32(reinterpret_cast<const int*>(slots), __m256i(index), 4));
}

// The same without a gather. Broadcasts and blends leave the shuffle unit alone, of which many CPUs have only one.
static inline Lanes load_each(const Entry* slots, Lanes index) {
    alignas(32) std::uint32_t at[8];
    store(at, index);
    asm("" : "+m"(at));  // keeps the compiler from extracting each lane
    const auto one = [&](int k) { return _mm256_set1_epi32(static_cast<int>(slots[at[k]])); };
    const auto two = [&](int k) { return _mm256_blend_epi32(one(k), one(k + 1), 0xaa); };
    const auto four = [&](int k) { return _mm256_blend_epi32(two(k), two(k + 2), 0xcc); };
    return Lanes(_mm256_blend_epi32(four(0), four(4), 0xf0));
}

}  // namespace ransack::kernels::ymm
