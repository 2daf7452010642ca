// The four-lane encoder in one vector, with 64 bits a lane.
//
// A round waits for two products, a sum and a shift. All else is off that chain: a state's x >> bits is the quotient
// that made it, so whether it sheds is known before the state is; and dividing and shedding commute, so the state is
// multiplied as it stands, and the product is shifted further.
#pragma once

#include <immintrin.h>

#include "base/endian.hpp"
#include "kernels/generic/compiler.hpp"
#include "kernels/rans.hpp"

namespace ransack::kernels {

// From the four states, as 32 bits each, to the end of eight bytes. Bit 2k of the index is set if lane k keeps its
// first unit, and bit 2k + 1 if it keeps its second. Each unit goes below the last, and the lanes shed from the fourth
// down.
template <class Unit>
static constexpr auto kFourSheds = [] {
    struct alignas(64) {
        std::uint8_t shuffles[256][8] = {};
        std::size_t bytes[256] = {};
    } table;
    for (unsigned kept = 0; kept < 256; ++kept) {
        unsigned end = 8;
        for (unsigned lane = 4; lane-- > 0;) {
            for (unsigned unit = 0; unit < 2 / sizeof(Unit) && (kept >> (2 * lane + unit) & 1) == 0; ++unit) {
                for (unsigned byte = sizeof(Unit); byte-- > 0;) table.shuffles[kept][--end] = 4 * lane + unit + byte;
            }
        }
        table.bytes[kept] = 8 - end;
    }
    return table;
}();

template <class Unit, class Index>
static void encode_four(const Index* input, std::size_t rounds, const EncodeTable& table, Encoder& encoder) {
    using Lanes = std::uint64_t __attribute__((vector_size(32)));
    const auto times = [](Lanes a, Lanes b) { return Lanes(_mm256_mul_epu32(__m256i(a), __m256i(b))); };
    const auto shift_down = [](Lanes a, Lanes by) { return Lanes(_mm256_srlv_epi64(__m256i(a), __m256i(by))); };
    const auto below = [](Lanes a, Lanes b) { return Lanes(_mm256_cmpgt_epi32(__m256i(b), __m256i(a))); };
    const auto mask_of = [](Lanes a) -> unsigned { return _mm256_movemask_ps(__m256(a)); };
    const auto narrow = [](Lanes a) {
        return _mm256_castsi256_si128(
            _mm256_permutevar8x32_epi32(__m256i(a), _mm256_setr_epi32(0, 2, 4, 6, 0, 2, 4, 6)));
    };
    const auto two_steps = [steps = table.steps](std::size_t low, std::size_t high) {
        return _mm256_set_m128i(load<__m128i>(steps + high), load<__m128i>(steps + low));
    };
    constexpr std::uint64_t kUnitBits = 8 * sizeof(Unit);
    const __m256i pick_start =
        _mm256_setr_epi32(~0xffff | 0x0504, -1, ~0xffff | 0x0d0c, -1, ~0xffff | 0x0504, -1, ~0xffff | 0x0d0c, -1);
    std::uint8_t* out = encoder.out;
    auto x = Lanes(_mm256_cvtepu32_epi64(load<__m128i>(encoder.states)));
    Lanes quotient = x >> table.bits;
    for (const Index* round = input + 4 * rounds; round != input; round -= 4) {
        const __m256i even = two_steps(round[-4], round[-2]);
        const __m256i odd = two_steps(round[-3], round[-1]);
        const auto first = Lanes(_mm256_unpacklo_epi64(even, odd));
        const auto second = Lanes(_mm256_unpackhi_epi64(even, odd));
        const Lanes limit = first >> 32;
        const Lanes keeps = below(quotient, limit);
        Lanes dropped = ~keeps & kUnitBits;
        unsigned kept = mask_of(keeps);
        if constexpr (sizeof(Unit) == 1) {
            const Lanes keeps_second = below(quotient, limit << 8);
            dropped += ~keeps_second & kUnitBits;
            kept += 2 * mask_of(keeps_second);
        }
        _mm_storeu_si64(out - 8, _mm_shuffle_epi8(narrow(x), _mm_loadu_si64(kFourSheds<Unit>.shuffles[kept])));
        out -= kFourSheds<Unit>.bytes[kept];
        quotient = shift_down(times(x, first), (second >> 48) + dropped);
        const auto start = Lanes(_mm256_shuffle_epi8(__m256i(second), pick_start));
        x = settled(shift_down(x, dropped) + start) + times(quotient, second);
    }
    store(encoder.states, narrow(x));
    encoder.out = out;
}

}  // namespace ransack::kernels
