// Steps on eight and on four 32-bit lanes, which AVX2 and AVX-512 share.
#pragma once

#include <immintrin.h>

#include "kernels/generic/quartet_decode.hpp"
#include "kernels/generic/unit_shuffles.hpp"
#include "kernels/generic/wide_decode.hpp"

namespace ransack::kernels::ymm {

using Lanes = std::uint32_t __attribute__((vector_size(32)));

static inline __m128i load16(const void* from) { return _mm_loadu_si128(static_cast<const __m128i*>(from)); }

static inline __m256i narrow(const Lanes* vectors) {
    const auto pair = [&](int k) { return _mm256_packus_epi32(__m256i(vectors[k]), __m256i(vectors[k + 1])); };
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

// The same without a gather. Indices leave the vector through memory, which takes no arithmetic, and entries come back
// by broadcasts and blends.
static inline Lanes load_each(const Entry* slots, Lanes index) {
    alignas(32) std::uint32_t at[8];
    store(at, index);
    asm("" : "+m"(at));
    const auto one = [&](int k) { return _mm256_set1_epi32(static_cast<int>(slots[at[k]])); };
    const auto two = [&](int k) { return _mm256_blend_epi32(one(k), one(k + 1), 0xaa); };
    const auto four = [&](int k) { return _mm256_blend_epi32(two(k), two(k + 2), 0xcc); };
    return Lanes(_mm256_blend_epi32(four(0), four(4), 0xf0));
}

}  // namespace ransack::kernels::ymm

namespace ransack::kernels::xmm {
namespace {  // internal linkage, for the members too

struct Four {
    using Lanes = std::uint32_t __attribute__((vector_size(16)));

    static Lanes load_each(const Entry* slots, Lanes index) {
        const auto one = [&](std::uint64_t at) { return _mm_set1_epi32(static_cast<int>(slots[at])); };
        const auto two = [&](std::uint64_t pair) {
            return _mm_blend_epi32(one(pair & 0xffffffff), one(pair >> 32), 0xa);
        };
        return Lanes(
            _mm_blend_epi32(two(_mm_cvtsi128_si64(__m128i(index))), two(_mm_extract_epi64(__m128i(index), 1)), 0xc));
    }

    static Lanes refill(Lanes lowered, const std::uint8_t*& in) {
        const unsigned mask = _mm_movemask_ps(__m128(lowered));
        const __m128i units = _mm_shuffle_epi8(ymm::load16(in), ymm::load16(kRefillShuffles.by_mask[mask]));
        in += 2 * static_cast<std::size_t>(__builtin_popcount(mask));
        const Lanes x = lowered + kFloor16;
        return Lanes(_mm_blendv_ps(__m128(x), __m128(x << 16), __m128(lowered))) | Lanes(units);
    }

    static __m128i narrow_four(const Lanes* vectors) {
        const auto pair = [&](int k) { return _mm_packus_epi32(__m128i(vectors[k]), __m128i(vectors[k + 1])); };
        return _mm_packus_epi16(pair(0), pair(2));
    }
};

}  // namespace
}  // namespace ransack::kernels::xmm
