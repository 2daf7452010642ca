// The 32-lane decoders for any vector width. They need these of an instruction set, as the type `Set`:
//   Lanes                    a vector of unsigned 32-bit lanes
//   refill(x, low, in)       shifts a unit into each lane of x that is below the floor, and moves `in` on. `low` gets
//                            the low 16 bits of the result, perhaps sooner, under bits that mean nothing.
//   low_bytes(vectors)       the low bytes of a round's vectors, as a Round
//   select(keys, ranks)      keys[rank] for a search; bits of the rank above the fourth mean nothing
//   translate(symbols, round)  symbols[rank] for each byte
//
// A round cannot start before the last has ended, so these loops are bound by the latency of one vector's update.
#pragma once

#include "base/endian.hpp"
#include "kernels/generic/compiler.hpp"
#include "kernels/rans.hpp"

namespace ransack::kernels::wide {

// The decoder's registers.
template <class Set>
struct Registers {
    using Lanes = typename Set::Lanes;
    static constexpr std::size_t kEach = sizeof(Lanes) / 4;
    static constexpr std::size_t kCount = kWideLanes / kEach;

    Lanes x[kCount];
    Lanes low[kCount];
    Lanes symbols[kCount];  // in the low byte
    const std::uint8_t* in;

    [[gnu::always_inline]] explicit Registers(const Decoder& decoder) : in(decoder.in) {
        for (std::size_t k = 0; k < kCount; ++k) {
            low[k] = x[k] = load<Lanes>(decoder.states + k * kEach);
            symbols[k] = load<Lanes>(decoder.contexts + k * kEach);
        }
    }

    [[gnu::always_inline]] void save(Decoder& decoder) const {
        for (std::size_t k = 0; k < kCount; ++k) {
            store(decoder.states + k * kEach, x[k]);
            store(decoder.contexts + k * kEach, symbols[k] & 0xff);
        }
        decoder.in = in;
    }
};

template <class Lanes>
using Fetch = Lanes (*)(const Entry* slots, Lanes index);

template <class Set, Fetch<typename Set::Lanes> kFetch, bool kOrder1>
static void decode_by_slots(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    using Lanes = typename Set::Lanes;
    Registers<Set> r(decoder);
    const Entry* const slots = table.slots;
    const Lanes bits = kOrder1 ? settled(Lanes{} + table.bits) : Lanes{} + 12;
    const Lanes mask = ((Lanes{} + 1) << bits) - 1;
    for (; rounds > 0; --rounds, out += kWideLanes) {
        unrolled<Registers<Set>::kCount>([&](std::size_t k) __attribute__((always_inline)) {
            const Lanes row = kOrder1 ? settled((r.symbols[k] & 0xff) << bits) : Lanes{};
            const Lanes entries = kFetch(slots, (r.low[k] & mask) | row);
            r.symbols[k] = entries;
            r.x[k] = settled(r.x[k] - (entries >> 8 & 0xfff)) - (entries >> 20) * (r.x[k] >> bits);
            Set::refill(r.x[k], r.low[k], r.in);
        });
        store(out, Set::low_bytes(r.symbols));
    }
    r.save(decoder);
}

// The least of difference(k) for kCount keys from kFirst, as a tree.
template <unsigned kFirst, unsigned kCount, class Difference>
[[gnu::always_inline]] static inline auto least(Difference difference) {
    if constexpr (kCount == 1) {
        return difference(kFirst);
    } else {
        const auto a = least<kFirst, kCount / 2>(difference);
        const auto b = least<kFirst + kCount / 2, kCount - kCount / 2>(difference);
        return a < b ? a : b;
    }
}

template <class Set, bool kOrder1, unsigned kKeys>
static void decode_by_keys(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    using Lanes = typename Set::Lanes;
    Registers<Set> r(decoder);
    const std::uint32_t* const keys = table.keys;
    const std::uint8_t* const symbols = table.symbols;
    const Lanes bits = kOrder1 ? settled(Lanes{} + table.bits) : Lanes{} + 12;
    const Lanes rest = 32 - bits;
    for (; rounds > 0; --rounds, out += kWideLanes) {
        unrolled<Registers<Set>::kCount>([&](std::size_t k) __attribute__((always_inline)) {
            const Lanes slot = r.low[k] << rest;
            const Lanes found = least<0, kKeys>([&](unsigned key) {
                return slot - (kOrder1 ? Set::select(keys + key * kSearchContexts, r.symbols[k]) : Lanes{} + keys[key]);
            });
            r.symbols[k] = found >> 12;
            const Lanes quotient = r.x[k] >> bits;
            r.x[k] = (quotient << bits | found >> rest) - (found & 0xfff) * quotient;
            Set::refill(r.x[k], r.low[k], r.in);
        });
        store(out, kOrder1 ? Set::translate(symbols, Set::low_bytes(r.symbols)) : Set::low_bytes(r.symbols));
    }
    r.save(decoder);
}

// Runs the first of these sizes of search that has keys enough.
template <class Set, bool kOrder1, unsigned kKeys, unsigned... kMore>
static void search(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    if constexpr (sizeof...(kMore) > 0) {
        if (table.key_count > kKeys) return search<Set, kOrder1, kMore...>(table, decoder, out, rounds);
    }
    decode_by_keys<Set, kOrder1, kKeys>(table, decoder, out, rounds);
}

}  // namespace ransack::kernels::wide
