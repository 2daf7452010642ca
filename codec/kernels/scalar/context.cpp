// The context coder's reference steps, a lane at a time.
#include "base/endian.hpp"
#include "kernels/generic/context_rows.hpp"
#include "kernels/registry.hpp"

namespace ransack::kernels {
namespace {

struct Steps {
    static constexpr unsigned kWidth = 1;
    using Lanes = uint32_t __attribute__((vector_size(16)));

    static void transpose(const uint8_t* from, size_t from_stride, uint8_t* to, size_t to_stride) {
        for (size_t y = 0; y < 16; ++y) {
            for (size_t x = 0; x < 16; ++x) to[x * to_stride + y] = from[y * from_stride + x];
        }
    }

    static uint8_t* push(const uint32_t* entry, unsigned bits, uint32_t* state, uint8_t* out) {
        const uint32_t frequency = *entry >> 16;
        const bool full = *state >> (31 - bits) >= frequency;
        store(out - 2, static_cast<uint16_t>(*state));
        const uint32_t x = *state >> (full ? 16 : 0);
        *state = (x / frequency << bits) + x % frequency + (*entry & 0xffff);
        return out - (full ? 2 : 0);
    }

    static const uint8_t* pop(const uint32_t* entry, unsigned bits, uint32_t* state, const uint8_t* in) {
        const uint32_t x = (*entry >> 16) * (*state >> bits) + (*state & ((1U << bits) - 1)) - (*entry & 0xffff);
        const uint32_t low = x < kContextLowerBound ? 1 : 0;
        *state = x << (16 * low) | (load<uint16_t>(in) & (0 - low));
        return in + 2 * low;
    }
};

}  // namespace

template <>
const ContextLoops& implementation<ContextLoops, Isa::scalar>() {
    return kContextLoops<Steps>;
}

}  // namespace ransack::kernels
