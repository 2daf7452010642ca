// The context coder's steps on 8 lanes at once.
#include <immintrin.h>

#include "kernels/avx2/narrow_rows.hpp"
#include "kernels/generic/unit_shuffles.hpp"
#include "kernels/registry.hpp"

namespace ransack::kernels {
namespace {

__m256i load_lanes(const uint32_t* from) { return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from)); }

// Each lane must be below 2^16.
__m128i narrow(__m256i lanes) {
    return _mm_packus_epi32(_mm256_castsi256_si128(lanes), _mm256_extracti128_si256(lanes, 1));
}

struct Steps {
    static constexpr unsigned kWidth = 8;
    using Lanes = uint32_t __attribute__((vector_size(32)));

    // The division is exact for the reason given in avx512/context.cpp.
    static uint8_t* push(const uint32_t* entries, unsigned bits, uint32_t* states, uint8_t* out) {
        const __m256i word = _mm256_set1_epi32(0xffff);
        const __m256i entry = load_lanes(entries);
        const __m256i frequency = _mm256_srli_epi32(entry, 16);
        __m256i x = load_lanes(states);
        const __m256i room = _mm256_cmpgt_epi32(frequency, _mm256_srlv_epi32(x, _mm256_set1_epi32(31 - bits)));
        const unsigned full = _mm256_movemask_ps(_mm256_castsi256_ps(room)) ^ 0xff;
        _mm_storeu_si128(
            reinterpret_cast<__m128i*>(out - 16),
            _mm_shuffle_epi8(narrow(_mm256_and_si256(x, word)), load_vector<__m128i>(kShedShuffles.by_mask[full])));
        x = _mm256_srlv_epi32(x, _mm256_andnot_si256(room, _mm256_set1_epi32(16)));
        const __m256i quotient =
            _mm256_cvtps_epi32(_mm256_div_ps(_mm256_cvtepi32_ps(x), _mm256_cvtepi32_ps(frequency)));
        const __m256i remainder = _mm256_sub_epi32(x, _mm256_mullo_epi32(quotient, frequency));
        x = _mm256_add_epi32(_mm256_sllv_epi32(quotient, _mm256_set1_epi32(bits)),
                             _mm256_add_epi32(remainder, _mm256_and_si256(entry, word)));
        const __m256i excess = _mm256_sub_epi32(_mm256_set1_epi32(1 << bits), frequency);
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(states),
                            _mm256_sub_epi32(x, _mm256_and_si256(_mm256_srai_epi32(remainder, 31), excess)));
        return out - 2 * _mm_popcnt_u32(full);
    }

    static const uint8_t* refill(Lanes x, uint32_t* states, const uint8_t* in) {
        const __m256i low = _mm256_cmpgt_epi32(_mm256_set1_epi32(kContextLowerBound), __m256i(x));
        const size_t mask = signs(Lanes(low));
        const __m256i words = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(load_vector<__m128i>(in)),
                                                  load_vector<__m256i>(kRefillShuffles.by_mask[mask]));
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(states), __m256i(x << (Lanes(low) & 16) | Lanes(words)));
        return in + 2 * _mm_popcnt_u64(mask);
    }

    static unsigned signs(Lanes lanes) { return _mm256_movemask_ps(__m256(lanes)); }

    template <class Bytes>
    static Bytes look_up(const void* table, Bytes indices) {
        const auto bytes = load_vector<__m128i>(table);
        if constexpr (sizeof(Bytes) == 16) {
            return Bytes(_mm_shuffle_epi8(bytes, __m128i(indices)));
        } else {
            return Bytes(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(bytes), __m256i(indices)));
        }
    }
};

}  // namespace

template <>
const ContextLoops& implementation<ContextLoops, Isa::avx2>() {
    return kLoopsWithNarrow<Steps>;
}

}  // namespace ransack::kernels
