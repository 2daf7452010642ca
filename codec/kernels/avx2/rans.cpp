// The 32-lane loops on AVX2: four vectors, with units moved by shuffles from a table.
#include "kernels/avx2/four_lanes.hpp"
#include "kernels/avx2/lane_vector.hpp"
#include "kernels/gathers.hpp"
#include "kernels/generic/fill.hpp"
#include "kernels/generic/unit_shuffles.hpp"
#include "kernels/generic/wide_encode.hpp"

namespace ransack::kernels {
namespace {

struct Avx2 {
    using Lanes = ymm::Lanes;
    using Signed = std::int32_t __attribute__((vector_size(32)));
    using Floats = __m256;

    static Lanes round(Floats values) { return Lanes(_mm256_cvtps_epi32(values)); }

    static Lanes by_sign(Lanes signs, Lanes a, Lanes b) {
        return Lanes(_mm256_blendv_ps(Floats(a), Floats(b), Floats(signs)));
    }

    static Lanes shed(Lanes x, Lanes signs, std::uint8_t*& out) {
        const unsigned mask = _mm256_movemask_ps(Floats(signs));
        const __m256i halves = _mm256_shuffle_epi8(__m256i(x), _mm256_set1_epi64x(0x0d0c'0908'0504'0100));
        const __m128i units = _mm256_castsi256_si128(_mm256_permute4x64_epi64(halves, 8));
        store(out - 16, _mm_shuffle_epi8(units, ymm::load16(kShedShuffles.by_mask[mask])));
        out -= 2 * static_cast<std::size_t>(__builtin_popcount(mask));
        return by_sign(signs, x, x >> 16);
    }

    static Lanes refill(Lanes lowered, const std::uint8_t*& in) {
        const unsigned mask = _mm256_movemask_ps(Floats(lowered));
        const __m256i units = _mm256_broadcastsi128_si256(ymm::load16(in));
        in += 2 * static_cast<std::size_t>(__builtin_popcount(mask));
        const Lanes x = lowered + kFloor16;
        return by_sign(lowered, x, x << 16) |
               Lanes(_mm256_shuffle_epi8(units, load<__m256i>(kRefillShuffles.by_mask[mask])));
    }

    static Lanes select(const std::uint32_t* keys, Lanes ranks) {
        return Lanes(_mm256_permutevar8x32_epi32(load<__m256i>(keys), __m256i(ranks)));
    }

    static __m256i narrow(const Lanes* vectors) { return ymm::narrow(vectors); }
    static __m256i translate(const std::uint8_t* symbols, __m256i ranks) { return ymm::translate(symbols, ranks); }
};

template <wide::Fetch<Avx2::Lanes> kFetch, unsigned kOrder1Keys = 8>
constexpr RansKernels kLoops = {
    &kFourLanesWithBmi2,
    {wide::encode_staged<Avx2, std::uint8_t>, wide::encode_staged<Avx2, std::uint16_t>},
    {wide::kSlotsOrder0<Avx2, kFetch>, wide::kSlotsOrder1<Avx2, kFetch>},
    {{wide::search<Avx2, false, 4, 5, 6, 7, 8, 10, 12>, 12, 1},
     {wide::search<Avx2, true, 4, 5, 6, 7, 8>, kOrder1Keys, 8}},
    decode_quartet<xmm::Four>,
    kFillers<32>,
};

}  // namespace

template <>
const RansKernels& implementation<RansKernels, Isa::avx2>() {
    static const bool quicker = gathers_are_quicker(kLoops<ymm::gather>, kLoops<ymm::load_each>);
    if (use_gathers(quicker)) return kLoops<ymm::gather>;
    // An order-1 search takes a permute for each key. Up to Zen 2 those are slow, and loads win sooner.
    return __builtin_cpu_is("amdfam17h") ? kLoops<ymm::load_each, 4> : kLoops<ymm::load_each>;
}

}  // namespace ransack::kernels
