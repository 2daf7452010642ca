// The 32-lane loops on AVX-512, with units moved by compress and expand.
#include "kernels/avx512/intrinsics.hpp"

#include "kernels/avx2/four_lanes.hpp"
#include "kernels/avx2/lane_vector.hpp"
#include "kernels/gathers.hpp"
#include "kernels/generic/fill.hpp"
#include "kernels/generic/wide_encode.hpp"

namespace ransack::kernels {
namespace {

using std::size_t;
using std::uint8_t;

struct Full {
    using Lanes = std::uint32_t __attribute__((vector_size(64)));
    using Signed = std::int32_t __attribute__((vector_size(64)));
    using Floats = __m512;

    static Lanes round(Floats values) { return Lanes(_mm512_cvtps_epi32(values)); }

    // A mask takes long to come from a comparison, so this selects without one.
    static Lanes by_sign(Lanes signs, Lanes a, Lanes b) {
        return Lanes(_mm512_ternarylogic_epi32(__m512i(Signed(signs) >> 31), __m512i(b), __m512i(a), 0xca));
    }

    static Lanes shed(Lanes x, Lanes signs, std::uint8_t*& out) {
        const __mmask16 sheds = _mm512_movepi32_mask(__m512i(signs));
        const size_t count = _mm_popcnt_u32(_cvtmask16_u32(sheds));
        out -= 2 * count;
        const __m512i units = _mm512_mask_compress_epi32(__m512i(x), sheds, __m512i(x));
        _mm512_mask_cvtepi32_storeu_epi16(out, _bzhi_u32(0xffff, count), units);
        return by_sign(signs, x, x >> 16);
    }

    static Lanes refill(Lanes lowered, const uint8_t*& in) {
        const __mmask16 needs = _mm512_movepi32_mask(__m512i(lowered));
        const Lanes x = lowered + kFloor16;
        const __m512i units = _mm512_maskz_expand_epi32(needs, _mm512_cvtepu16_epi32(load<__m256i>(in)));
        in += 2 * static_cast<size_t>(_mm_popcnt_u32(_cvtmask16_u32(needs)));
        return Lanes(units) | Lanes(_mm512_mask_slli_epi32(__m512i(x), needs, __m512i(x), 16));
    }

    static Lanes select(const std::uint32_t* keys, Lanes ranks) {
        return Lanes(_mm512_permutexvar_epi32(__m512i(ranks), load<__m512i>(keys)));
    }

    static __m256i narrow(const Lanes* vectors) {
        return _mm256_set_m128i(_mm512_cvtepi32_epi8(__m512i(vectors[1])), _mm512_cvtepi32_epi8(__m512i(vectors[0])));
    }

    static __m256i translate(const uint8_t* symbols, __m256i ranks) { return ymm::translate(symbols, ranks); }
};

// For the decoders that load: a gather of eight has less latency than one of 16, and so has an expand.
struct Half {
    using Lanes = ymm::Lanes;

    static Lanes refill(Lanes lowered, const uint8_t*& in) {
        const __mmask8 needs = _mm256_movepi32_mask(__m256i(lowered));
        const Lanes x = lowered + kFloor16;
        const __m256i units = _mm256_maskz_expand_epi32(needs, _mm256_cvtepu16_epi32(ymm::load16(in)));
        in += 2 * static_cast<size_t>(_mm_popcnt_u32(_cvtmask8_u32(needs)));
        return Lanes(units) | Lanes(_mm256_mask_slli_epi32(__m256i(x), needs, __m256i(x), 16));
    }

    static __m256i narrow(const Lanes* vectors) { return ymm::narrow(vectors); }
};

// A pair of registers holds a bank of 32 entries. Bank b has the indices whose bits above the fifth are b, modulo
// kBanks.
template <unsigned kBanks>
__m512i look_up(const __m512i* banks, __m512i index) {
    if constexpr (kBanks == 1) {
        return _mm512_permutex2var_epi32(banks[0], index, banks[1]);
    } else {
        const __mmask16 upper = _mm512_test_epi32_mask(index, _mm512_set1_epi32(16 * kBanks));
        return _mm512_mask_blend_epi32(upper, look_up<kBanks / 2>(banks, index),
                                       look_up<kBanks / 2>(banks + kBanks, index));
    }
}

template <unsigned kBanks>
void encode_from_registers(const uint8_t* input, size_t rounds, const EncodeTable& table, Encoder& encoder) {
    __m512i banks[2 * kBanks];
    for (unsigned bank = 0; bank < kBanks; ++bank) {
        const unsigned first = table.first / 32;
        const Entry* const entries = table.entries + (first + (bank - first) % kBanks) % 8 * 32;
        banks[2 * bank] = load<__m512i>(entries);
        banks[2 * bank + 1] = load<__m512i>(entries + 16);
    }
    wide::encode_rounds<Full>(
        rounds, table.bits, encoder, [](size_t) {},
        [&](size_t round, size_t lane) {
            return Full::Lanes(
                look_up<kBanks>(banks, _mm512_cvtepu8_epi32(ymm::load16(input + round * kWideLanes + lane))));
        });
}

void encode_bytes(const uint8_t* input, size_t rounds, const EncodeTable& table, Encoder& encoder) {
    const unsigned banks = table.last / 32 - table.first / 32 + 1;
    if (banks > 4) return wide::encode_staged<Full>(input, rounds, table, encoder);
    (banks == 1   ? encode_from_registers<1>
     : banks == 2 ? encode_from_registers<2>
                  : encode_from_registers<4>)(input, rounds, table, encoder);
}

template <wide::Fetch<Half::Lanes> kFetch>
constexpr RansKernels kLoops = {
    &kFourLanesWithBmi2,
    {encode_bytes, wide::encode_staged<Full, std::uint16_t>},
    {wide::kSlotsOrder0<Half, kFetch>, wide::kSlotsOrder1<Half, kFetch>},
    {{wide::search<Full, false, 4, 8, 16, 24>, 24, 1}, {wide::search<Full, true, 4, 8, 12, 16>, 16, 16}},
    decode_quartet<xmm::Four>,
    kFillers<64>,
};

}  // namespace

template <>
const RansKernels& implementation<RansKernels, Isa::avx512>() {
    static const bool quicker = gathers_are_quicker(kLoops<ymm::gather>, kLoops<ymm::load_each>);
    return use_gathers(quicker) ? kLoops<ymm::gather> : kLoops<ymm::load_each>;
}

}  // namespace ransack::kernels
