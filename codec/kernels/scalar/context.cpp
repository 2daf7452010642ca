// The context coder's reference steps, a lane at a time.
#include "base/endian.hpp"
#include "kernels/generic/context_rows.hpp"
#include "kernels/registry.hpp"

namespace ransack::kernels {
namespace {

struct Steps {
    static constexpr unsigned kWidth = 4;
    using Lanes = uint32_t __attribute__((vector_size(16)));

    static uint8_t* push(const uint32_t* entries, unsigned bits, uint32_t* states, uint8_t* out) {
        for (unsigned lane = kWidth; lane-- > 0;) {
            const uint32_t frequency = entries[lane] >> 16;
            const bool full = states[lane] >> (31 - bits) >= frequency;
            store(out - 2, static_cast<uint16_t>(states[lane]));
            const uint32_t x = states[lane] >> (full ? 16 : 0);
            states[lane] = (x / frequency << bits) + x % frequency + (entries[lane] & 0xffff);
            out -= full ? 2 : 0;
        }
        return out;
    }

    static const uint8_t* refill(Lanes lanes, uint32_t* states, const uint8_t* in) {
        for (unsigned lane = 0; lane < kWidth; ++lane) {
            const uint32_t low = lanes[lane] < kContextLowerBound ? 1 : 0;
            states[lane] = lanes[lane] << (16 * low) | (load<uint16_t>(in) & (0 - low));
            in += 2 * low;
        }
        return in;
    }

    static unsigned signs(Lanes lanes) {
        return lanes[0] >> 31 | lanes[1] >> 31 << 1 | lanes[2] >> 31 << 2 | lanes[3] >> 31 << 3;
    }
};

}  // namespace

template <>
const ContextLoops& implementation<ContextLoops, Isa::scalar>() {
    return kContextLoops<Steps>;
}

}  // namespace ransack::kernels
