// The context coder's steps on 4 lanes at once.
#include <arm_neon.h>

#include "kernels/generic/context_rows.hpp"
#include "kernels/registry.hpp"

namespace ransack::kernels {
namespace {

// Byte shuffles for each mask of lanes. Of the bytes of (states, next words), `refill` shifts a word into each set
// lane. `gather` sends the set lanes' low words, in order, to the top of half a vector.
struct Shuffles {
    uint8_t refill[16][16];
    uint8_t gather[16][8];
    uint8_t bytes[16];
};

constexpr Shuffles kShuffles = [] {
    Shuffles shuffles{};
    for (unsigned mask = 0; mask < 16; ++mask) {
        const unsigned bytes = 2 * __builtin_popcount(mask);
        shuffles.bytes[mask] = static_cast<uint8_t>(bytes);
        for (unsigned at = 0, taken = 0; at < 16; ++at) {
            const bool set = (mask >> (at / 4) & 1) != 0;
            shuffles.refill[mask][at] = static_cast<uint8_t>(!set ? at : at % 4 < 2 ? 16 + taken : at - 2);
            if (set && at % 4 < 2) shuffles.gather[mask][8 - bytes + taken++] = static_cast<uint8_t>(at);
        }
    }
    return shuffles;
}();

unsigned mask_of(uint32x4_t lanes) { return vaddvq_u32(vandq_u32(lanes, uint32x4_t{1, 2, 4, 8})); }

uint32x4_t shift_left(uint32x4_t lanes, int bits) { return vshlq_u32(lanes, vdupq_n_s32(bits)); }

struct Steps {
    static constexpr unsigned kWidth = 4;
    using Lanes = uint32_t __attribute__((vector_size(16)));

    // The division is exact for the reason given in avx512/context.cpp.
    static uint8_t* push(const uint32_t* entries, unsigned bits, uint32_t* states, uint8_t* out) {
        const uint32x4_t entry = vld1q_u32(entries);
        const uint32x4_t frequency = vshrq_n_u32(entry, 16);
        uint32x4_t x = vld1q_u32(states);
        const uint32x4_t full = vcgeq_u32(shift_left(x, static_cast<int>(bits) - 31), frequency);
        const unsigned mask = mask_of(full);
        vst1_u8(out - 8, vqtbl1_u8(vreinterpretq_u8_u32(x), vld1_u8(kShuffles.gather[mask])));
        x = vbslq_u32(full, vshrq_n_u32(x, 16), x);
        const uint32x4_t quotient = vcvtnq_u32_f32(vdivq_f32(vcvtq_f32_u32(x), vcvtq_f32_u32(frequency)));
        const uint32x4_t remainder = vmlsq_u32(x, quotient, frequency);
        x = shift_left(quotient, static_cast<int>(bits)) + remainder + vandq_u32(entry, vdupq_n_u32(0xffff));
        const uint32x4_t excess = vdupq_n_u32(1U << bits) - frequency;
        vst1q_u32(states, x - vandq_u32(vcltzq_s32(vreinterpretq_s32_u32(remainder)), excess));
        return out - kShuffles.bytes[mask];
    }

    static const uint8_t* refill(Lanes x, uint32_t* states, const uint8_t* in) {
        const unsigned mask = mask_of(vcltq_u32(x, vdupq_n_u32(kContextLowerBound)));
        const uint8x16x2_t bytes = {{vreinterpretq_u8_u32(x), vld1q_u8(in)}};
        vst1q_u32(states, vreinterpretq_u32_u8(vqtbl2q_u8(bytes, vld1q_u8(kShuffles.refill[mask]))));
        return in + kShuffles.bytes[mask];
    }

    static unsigned signs(Lanes lanes) { return mask_of(vcltzq_s32(vreinterpretq_s32_u32(lanes))); }

    template <class Bytes>
    static Bytes look_up(const void* table, Bytes indices) {
        return Bytes(vqtbl1q_u8(load_vector<uint8x16_t>(table), uint8x16_t(indices)));
    }
};

}  // namespace

template <>
const ContextLoops& implementation<ContextLoops, Isa::neon>() {
    return kContextLoops<Steps>;
}

}  // namespace ransack::kernels
