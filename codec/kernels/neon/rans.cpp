// The 32-lane loops on NEON: eight vectors, with units moved by table look-ups.
#include <arm_neon.h>

#include "kernels/generic/fill.hpp"
#include "kernels/generic/four_lanes.hpp"
#include "kernels/generic/quartet_decode.hpp"
#include "kernels/generic/unit_shuffles.hpp"
#include "kernels/generic/wide_decode.hpp"
#include "kernels/generic/wide_encode.hpp"

namespace ransack::kernels {
namespace {

struct Neon {
    using Lanes = uint32x4_t;
    using Signed = int32x4_t;
    using Floats = float32x4_t;

    // The four bits of a mask, and above them how many are set.
    static unsigned summarise(Lanes mask) { return vaddvq_u32(mask & Lanes{0x11, 0x12, 0x14, 0x18}); }

    static Lanes round(Floats values) { return vcvtnq_u32_f32(values); }

    static Lanes negative(Lanes signs) { return vcltzq_s32(vreinterpretq_s32_u32(signs)); }

    static Lanes by_sign(Lanes signs, Lanes a, Lanes b) { return vbslq_u32(negative(signs), b, a); }

    static Lanes shed(Lanes x, Lanes signs, std::uint8_t*& out) {
        const Lanes sheds = negative(signs);
        const unsigned summary = summarise(sheds);
        vst1_u8(out - 8, vtbl1_u8(vreinterpret_u8_u16(vmovn_u32(x)), vld1_u8(kShedShuffles.by_mask[summary & 15] + 8)));
        out -= 2 * (summary >> 4);
        return vbslq_u32(sheds, x >> 16, x);
    }

    static Lanes refill(Lanes lowered, const std::uint8_t*& in) {
        const Lanes needs = negative(lowered);
        const unsigned summary = summarise(needs);
        const uint8x16_t units = vqtbl1q_u8(vld1q_u8(in), vld1q_u8(kRefillShuffles.by_mask[summary & 15]));
        in += 2 * (summary >> 4);
        const Lanes x = lowered + kFloor16;
        return vbslq_u32(needs, x << 16, x) | vreinterpretq_u32_u8(units);
    }

    static Lanes select(const std::uint32_t* keys, Lanes ranks) {
        const auto* bytes = reinterpret_cast<const std::uint8_t*>(keys);
        const uint8x16x2_t table = {{vld1q_u8(bytes), vld1q_u8(bytes + 16)}};
        return vreinterpretq_u32_u8(vqtbl2q_u8(table, vreinterpretq_u8_u32((ranks & 7) * 0x04040404 + 0x03020100)));
    }

    static uint8x16_t narrow_four(const Lanes* vectors) {
        const auto two = [&](int k) {
            return vreinterpretq_u8_u16(
                vuzp1q_u16(vreinterpretq_u16_u32(vectors[k]), vreinterpretq_u16_u32(vectors[k + 1])));
        };
        return vuzp1q_u8(two(0), two(2));
    }

    static uint8x16x2_t narrow(const Lanes* vectors) { return {{narrow_four(vectors), narrow_four(vectors + 4)}}; }

    static uint8x16x2_t translate(const std::uint8_t* symbols, uint8x16x2_t ranks) {
        return {{vqtbl1q_u8(vld1q_u8(symbols), ranks.val[0]), vqtbl1q_u8(vld1q_u8(symbols), ranks.val[1])}};
    }

    static Lanes load_each(const Entry* slots, Lanes index) {
        return Lanes{slots[index[0]], slots[index[1]], slots[index[2]], slots[index[3]]};
    }
};

}  // namespace

template <>
const RansKernels& implementation<RansKernels, Isa::neon>() {
    static constexpr RansKernels kLoops = {
        &four_lanes::kLoops,
        {wide::encode_staged<Neon, std::uint8_t>, wide::encode_staged<Neon, std::uint16_t>},
        {wide::kSlotsOrder0<Neon, Neon::load_each>, wide::kSlotsOrder1<Neon, Neon::load_each>},
        {{wide::search<Neon, false, 4, 6>, 6, 1}, {wide::search<Neon, true, 4>, 4, 8}},
        decode_quartet<Neon>,
        kFillers<16>,
    };
    return kLoops;
}

}  // namespace ransack::kernels
