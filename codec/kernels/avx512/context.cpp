// The context coder's steps on 16 lanes at once.
#include "kernels/avx512/intrinsics.hpp"
// After that, which quietens the intrinsics.
#include "kernels/avx2/narrow_rows.hpp"
#include "kernels/registry.hpp"

namespace ransack::kernels {
namespace {

struct Steps {
    static constexpr unsigned kWidth = 16;
    using Lanes = uint32_t __attribute__((vector_size(64)));

    // After the flush the quotient is below 2^(31 - bits), so 2^21 at most. Two roundings to 24 bits leave it within
    // 1/4 of the truth; to nearest, it is then the floor or one more, and a negative remainder tells which.
    static uint8_t* push(const uint32_t* entries, unsigned bits, uint32_t* states, uint8_t* out) {
        const __m512i entry = _mm512_loadu_si512(entries);
        const __m512i frequency = _mm512_srli_epi32(entry, 16);
        __m512i x = _mm512_loadu_si512(states);
        const __mmask16 full = _mm512_cmpge_epu32_mask(_mm512_srlv_epi32(x, _mm512_set1_epi32(31 - bits)), frequency);
        const unsigned words = _mm_popcnt_u32(full);
        out -= 2 * words;
        _mm256_mask_storeu_epi16(out, _bzhi_u32(0xffff, words),
                                 _mm512_cvtepi32_epi16(_mm512_maskz_compress_epi32(full, x)));
        x = _mm512_mask_srli_epi32(x, full, x, 16);
        const __m512i quotient =
            _mm512_cvtps_epi32(_mm512_div_ps(_mm512_cvtepi32_ps(x), _mm512_cvtepi32_ps(frequency)));
        const __m512i remainder = _mm512_sub_epi32(x, _mm512_mullo_epi32(quotient, frequency));
        const __m512i start = _mm512_and_si512(entry, _mm512_set1_epi32(0xffff));
        x = _mm512_add_epi32(_mm512_sllv_epi32(quotient, _mm512_set1_epi32(bits)), _mm512_add_epi32(remainder, start));
        const __m512i excess = _mm512_sub_epi32(_mm512_set1_epi32(1 << bits), frequency);
        _mm512_storeu_si512(states, _mm512_mask_sub_epi32(x, _mm512_movepi32_mask(remainder), x, excess));
        return out;
    }

    static const uint8_t* refill(Lanes decoded, uint32_t* states, const uint8_t* in) {
        const auto x = __m512i(decoded);
        const __mmask16 low = _mm512_cmplt_epu32_mask(x, _mm512_set1_epi32(kContextLowerBound));
        const __m512i words = _mm512_cvtepu16_epi32(_mm256_loadu_si256(reinterpret_cast<const __m256i*>(in)));
        _mm512_storeu_si512(
            states, _mm512_mask_or_epi32(x, low, _mm512_slli_epi32(x, 16), _mm512_maskz_expand_epi32(low, words)));
        return in + 2 * _mm_popcnt_u32(low);
    }

    static unsigned signs(Lanes lanes) { return _mm512_movepi32_mask(__m512i(lanes)); }
};

}  // namespace

template <>
const ContextLoops& implementation<ContextLoops, Isa::avx512>() {
    return kLoopsWithNarrow<Steps>;
}

}  // namespace ransack::kernels
