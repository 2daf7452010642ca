// The context coder's steps on 8 lanes at once.
#include <immintrin.h>

#include "kernels/generic/context_rows.hpp"
#include "kernels/registry.hpp"

namespace ransack::kernels {
namespace {

// For each mask of lanes: `spread` sends consecutive words to the set lanes, and `gather` sends the set lanes, in
// order, to the top of a vector.
struct Orders {
    alignas(8) uint8_t spread[256][8];
    alignas(8) uint8_t gather[256][8];
};

constexpr Orders kOrders = [] {
    Orders orders{};
    for (unsigned mask = 0; mask < 256; ++mask) {
        const unsigned first = 8 - __builtin_popcount(mask);
        for (unsigned lane = 0, taken = 0; lane < 8; ++lane) {
            if ((mask >> lane & 1) == 0) continue;
            orders.spread[mask][lane] = static_cast<uint8_t>(taken);
            orders.gather[mask][first + taken++] = static_cast<uint8_t>(lane);
        }
    }
    return orders;
}();

__m256i load_lanes(const uint32_t* from) { return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from)); }

__m256i reorder(__m256i lanes, const uint8_t* order) {
    return _mm256_permutevar8x32_epi32(lanes,
                                       _mm256_cvtepu8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(order))));
}

// Each lane must be below 2^16.
__m128i narrow(__m256i lanes) {
    return _mm_packus_epi32(_mm256_castsi256_si128(lanes), _mm256_extracti128_si256(lanes, 1));
}

struct Steps {
    static constexpr unsigned kWidth = 8;
    using Lanes = uint32_t __attribute__((vector_size(32)));

    using Vector = __m128i;
    static Vector low(Vector a, Vector b) { return _mm_unpacklo_epi8(a, b); }
    static Vector high(Vector a, Vector b) { return _mm_unpackhi_epi8(a, b); }

    static void transpose(const uint8_t* from, size_t from_stride, uint8_t* to, size_t to_stride) {
        transpose_by_zipping<Steps>(from, from_stride, to, to_stride);
    }

    // The division is exact for the reason given in avx512/context.cpp.
    static uint8_t* push(const uint32_t* entries, unsigned bits, uint32_t* states, uint8_t* out) {
        const __m256i word = _mm256_set1_epi32(0xffff);
        const __m256i entry = load_lanes(entries);
        const __m256i frequency = _mm256_srli_epi32(entry, 16);
        __m256i x = load_lanes(states);
        const __m256i room = _mm256_cmpgt_epi32(frequency, _mm256_srlv_epi32(x, _mm256_set1_epi32(31 - bits)));
        const unsigned full = _mm256_movemask_ps(_mm256_castsi256_ps(room)) ^ 0xff;
        _mm_storeu_si128(reinterpret_cast<__m128i*>(out - 16),
                         narrow(reorder(_mm256_and_si256(x, word), kOrders.gather[full])));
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

    static const uint8_t* pop(const uint32_t* entries, unsigned bits, uint32_t* states, const uint8_t* in) {
        const __m256i entry = load_lanes(entries);
        const __m256i state = load_lanes(states);
        const __m256i upper = _mm256_srlv_epi32(state, _mm256_set1_epi32(bits));
        const __m256i bias = _mm256_sub_epi32(_mm256_and_si256(state, _mm256_set1_epi32((1 << bits) - 1)),
                                              _mm256_and_si256(entry, _mm256_set1_epi32(0xffff)));
        const __m256i x = _mm256_add_epi32(_mm256_mullo_epi32(upper, _mm256_srli_epi32(entry, 16)), bias);
        const __m256i low = _mm256_cmpgt_epi32(_mm256_set1_epi32(kContextLowerBound), x);
        const unsigned mask = _mm256_movemask_ps(_mm256_castsi256_ps(low));
        const __m256i words = _mm256_cvtepu16_epi32(_mm_loadu_si128(reinterpret_cast<const __m128i*>(in)));
        const __m256i refilled = _mm256_or_si256(_mm256_slli_epi32(x, 16), reorder(words, kOrders.spread[mask]));
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(states), _mm256_blendv_epi8(x, refilled, low));
        return in + 2 * _mm_popcnt_u32(mask);
    }
};

}  // namespace

template <>
const ContextLoops& implementation<ContextLoops, Isa::avx2>() {
    return kContextLoops<Steps>;
}

}  // namespace ransack::kernels
