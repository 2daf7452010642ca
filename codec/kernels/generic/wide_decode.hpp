// The 32-lane decoders for any vector width. They need these of an instruction set, as the type `Set`:
//   Lanes                    a vector of unsigned 32-bit lanes
//   refill(lowered, in)      takes states less their floor, so that the sign tells which need a unit; returns the
//                            states with their units shifted in, and moves `in` on
//   narrow(vectors)          a round's vectors of values below 256, as bytes
//   select(keys, ranks)      keys[rank] for a search; bits of the rank above the fourth mean nothing
//   translate(symbols, round)  symbols[rank] for each byte
//
// A round cannot start before the last has ended, so these loops are bound by the latency of one vector's update.
#pragma once

#include "base/endian.hpp"
#include "kernels/generic/compiler.hpp"
#include "kernels/rans.hpp"

namespace ransack::kernels::wide {

// `look(probe(x), context)` finds a vector's symbols. `step(x, found, context)` moves the context on, and returns the
// states for `refill`. `bytes(contexts)` are then the round's symbols. A probe has a register of its own, so that where
// registers run out the state is spilled, which is not waited for.
template <class Set, class Probe, class Look, class Step, class Bytes>
[[gnu::always_inline]] static inline void decode_rounds(Decoder& decoder, std::uint8_t* out, std::size_t rounds,
                                                        Probe probe, Look look, Step step, Bytes bytes) {
    using Lanes = typename Set::Lanes;
    constexpr std::size_t kEach = sizeof(Lanes) / 4;
    constexpr std::size_t kCount = kWideLanes / kEach;
    Lanes x[kCount];
    Lanes probes[kCount];
    Lanes contexts[kCount];
    const std::uint8_t* in = decoder.in;
    unrolled<kCount>([&](std::size_t k) {
        x[k] = settled(load<Lanes>(decoder.states + k * kEach));
        contexts[k] = settled(load<Lanes>(decoder.contexts + k * kEach));
        probes[k] = probe(x[k]);
    });
    do {
        unrolled<kCount>([&](std::size_t k) __attribute__((always_inline)) {
            x[k] = Set::refill(step(x[k], look(probes[k], contexts[k]), contexts[k]), in);
            probes[k] = probe(x[k]);
        });
        store(out, bytes(contexts));
        out += kWideLanes;
    } while (--rounds > 0);
    unrolled<kCount>([&](std::size_t k) {
        store(decoder.states + k * kEach, settled(x[k]));
        store(decoder.contexts + k * kEach, settled(contexts[k]));
    });
    decoder.in = in;
}

template <class Lanes>
using Fetch = Lanes (*)(const Entry* slots, Lanes index);

// A context is its row's first slot.
template <class Set, Fetch<typename Set::Lanes> kFetch, bool kOrder1, unsigned kBits>
static void decode_by_slots(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    using Lanes = typename Set::Lanes;
    constexpr std::uint32_t kMask = (1U << kBits) - 1;
    const Entry* const slots = table.slots;
    decode_rounds<Set>(
        decoder, out, rounds, [&](Lanes x) { return x; },
        [&](Lanes x, Lanes context) { return kFetch(slots, kOrder1 ? (x & kMask) | context : x & kMask); },
        [&](Lanes x, Lanes slot, Lanes& context) {
            context = slot & (0xff << kBits);
            const Lanes product = (slot & kMask) * (x >> kBits);
            return settled(settled(x - kFloor16) - (slot >> 20)) - product;
        },
        [&](const Lanes* contexts) {
            Lanes symbols[kWideLanes * 4 / sizeof(Lanes)];
            unrolled<kWideLanes * 4 / sizeof(Lanes)>([&](std::size_t k) { symbols[k] = contexts[k] >> kBits; });
            return Set::narrow(symbols);
        });
}

template <class Set, Fetch<typename Set::Lanes> kFetch>
static constexpr DecodeLoop kSlotsOrder0 = decode_by_slots<Set, kFetch, false, 12>;
template <class Set, Fetch<typename Set::Lanes> kFetch>
static constexpr DecodeLoop kSlotsOrder1 =
    by_bits<decode_by_slots<Set, kFetch, true, 10>, decode_by_slots<Set, kFetch, true, 12>>;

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
    constexpr unsigned kLabel = key_label_shift(kOrder1);
    const std::uint32_t* const keys = table.keys;
    const std::uint8_t* const symbols = table.symbols;
    const Lanes bits = kOrder1 ? settled(Lanes{} + table.bits) : Lanes{} + 12;
    const Lanes rest = 32 - bits;
    Lanes plain[kKeys];
    for (unsigned key = 0; key < kKeys && !kOrder1; ++key) plain[key] = Lanes{} + keys[key];
    decode_rounds<Set>(
        decoder, out, rounds, [&](Lanes x) { return x << rest; },
        [&](Lanes slot, Lanes context) {
            return least<0, kKeys>([&](unsigned key) {
                return slot - (kOrder1 ? Set::select(keys + key * kSearchContexts, context) : plain[key]);
            });
        },
        [&](Lanes x, Lanes found, Lanes& context) {
            context = found >> kLabel;
            return (found & ((1U << kLabel) - 1)) * (x >> bits) + settled((found >> rest) - kFloor16);
        },
        [&](const Lanes* contexts) {
            Lanes labels[kWideLanes * 4 / sizeof(Lanes)];
            unrolled<kWideLanes * 4 / sizeof(Lanes)>(
                [&](std::size_t k) { labels[k] = contexts[k] & (kOrder1 ? 15 : 255); });
            return kOrder1 ? Set::translate(symbols, Set::narrow(labels)) : Set::narrow(labels);
        });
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
