// Four streams of four lanes in step, a vector each. It needs wide_decode.hpp's `Lanes` and `refill` for vectors of
// four lanes, and these:
//   load_each(slots, index)  slots[index] for each lane
//   narrow_four(vectors)     four vectors of values below 256, as 16 bytes
#pragma once

#include "base/endian.hpp"
#include "kernels/generic/compiler.hpp"
#include "kernels/rans.hpp"

namespace ransack::kernels {

template <class Set>
static void decode_quartet(const QuartetStream* streams, std::size_t rounds) {
    using Lanes = typename Set::Lanes;
    struct {
        Lanes bits;
        Lanes slot_mask;
        Lanes row_mask;
        const Entry* slots;
        std::uint8_t* out;
    } fixed[kQuartet];
    Lanes x[kQuartet];
    Lanes contexts[kQuartet];
    const std::uint8_t* in[kQuartet];
    unrolled<kQuartet>([&](unsigned k) {
        const QuartetStream& stream = streams[k];
        const Lanes bits = Lanes{} + stream.table->bits;
        fixed[k] = {bits, ((Lanes{} + 1) << bits) - 1, (Lanes{} + 0xff * stream.order) << bits, stream.table->slots,
                    stream.out};
        x[k] = load<Lanes>(stream.decoder->states);
        contexts[k] = load<Lanes>(stream.decoder->contexts);
        in[k] = stream.decoder->in;
    });
    for (std::size_t round = 0; round < rounds; ++round) {
        Lanes symbols[kQuartet];
        unrolled<kQuartet>([&](unsigned k) __attribute__((always_inline)) {
            const auto& own = fixed[k];
            const Lanes slot = Set::load_each(own.slots, (x[k] & own.slot_mask) | contexts[k]);
            contexts[k] = slot & own.row_mask;
            symbols[k] = slot >> own.bits & 0xff;
            const Lanes product = (slot & own.slot_mask) * (x[k] >> own.bits);
            x[k] = Set::refill(settled(settled(x[k] - kFloor16) - (slot >> 20)) - product, in[k]);
        });
        const auto bytes = Lanes(Set::narrow_four(symbols));
        unrolled<kQuartet>([&](unsigned k) { store<std::uint32_t>(fixed[k].out + 4 * round, bytes[k]); });
    }
    unrolled<kQuartet>([&](unsigned k) {
        store(streams[k].decoder->states, x[k]);
        store(streams[k].decoder->contexts, contexts[k]);
        streams[k].decoder->in = in[k];
    });
}

}  // namespace ransack::kernels
