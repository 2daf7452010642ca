// Steps on masks and on eight values, which AVX2 and AVX-512 share.
#pragma once

#include <immintrin.h>

#include <cstdint>

namespace ransack::kernels::simd {

// 64 if there is none.
static inline unsigned lowest_bit(std::uint64_t bits) { return _tzcnt_u64(bits); }

// to[i] = from[places[i]], for eight bytes.
static inline void pick_octet(const std::uint8_t* from, const std::uint64_t& places, std::uint8_t* to) {
    _mm_storeu_si64(to, _mm_shuffle_epi8(_mm_loadu_si64(from), _mm_loadu_si64(&places)));
}

// A bit for each of eight counts that is not 0.
static inline unsigned nonzero_octet(const std::uint32_t* counts) {
    const __m256i values = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(counts));
    return _mm256_movemask_ps(__m256(_mm256_cmpeq_epi32(values, _mm256_setzero_si256()))) ^ 0xff;
}

}  // namespace ransack::kernels::simd
