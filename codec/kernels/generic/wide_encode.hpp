// The 32-lane encoder for any vector width. It needs these of an instruction set, as the type `Set`:
//   Lanes, Signed, Floats vectors of 32-bit lanes, the first unsigned
//   round(floats)         to the nearest integers
//   by_sign(signs, a, b)  b where the sign bit is set, else a
//   shed(x, signs, out)   stores the low 16 bits of the lanes whose sign bit is set, in order and ending at `out`,
//                         which it moves down; returns x with those lanes shifted down
//
// The quotient x / f is below 2^21, as x < f << (31 - bits). It is estimated in single precision, with three roundings
// (of x, of 1 / f and of their product) that each err by at most 2^-24, so by under 3/8 in all. The nearest integer is
// therefore the true quotient or one more, and the remainder's sign tells which.
#pragma once

#include "base/default_floats.hpp"
#include "base/endian.hpp"
#include "kernels/generic/compiler.hpp"
#include "kernels/rans.hpp"

namespace ransack::kernels::wide {

template <class Set, class Lanes = typename Set::Lanes>
[[gnu::always_inline]] static inline Lanes encode_step(Lanes x, Lanes entries, Lanes bits, std::uint8_t*& out) {
    using Signed = typename Set::Signed;
    using Floats = typename Set::Floats;
    const Lanes complement = entries >> 20;
    const Lanes frequency = ((Lanes{} + 1) << bits) - complement;
    const Floats reciprocal = 1.0F / __builtin_convertvector(Signed(frequency), Floats);
    x = Set::shed(x, x + (complement << (31 - bits)), out);  // which reaches 2^31 if x reaches f << (31 - bits)
    const Lanes estimate = Set::round(__builtin_convertvector(Signed(x), Floats) * reciprocal);
    const Lanes remainder = x - estimate * frequency;
    const Lanes base = settled(settled((estimate << bits) + (entries >> 8 & 0xfff)) + remainder);
    return Set::by_sign(remainder, base, base - complement);
}

// `entries(round, lane)` gives a vector's entries, and `before(round)` runs ahead of each round.
template <class Set, class Before, class Entries>
[[gnu::always_inline]] static inline void encode_rounds(std::size_t rounds, unsigned table_bits, Encoder& encoder,
                                                        Before before, Entries entries) {
    const DefaultFloats nearest;  // the bound above fails under any other rounding
    using Lanes = typename Set::Lanes;
    constexpr std::size_t kEach = sizeof(Lanes) / 4;
    constexpr std::size_t kCount = kWideLanes / kEach;
    const Lanes bits = settled(Lanes{} + table_bits);
    Lanes x[kCount];
    unrolled<kCount>([&](std::size_t k) { x[k] = settled(load<Lanes>(encoder.states + k * kEach)); });
    std::uint8_t* out = encoder.out;
    for (std::size_t round = rounds; round-- > 0;) {
        before(round);
        unrolled<kCount>([&](std::size_t done) __attribute__((always_inline)) {
            const std::size_t k = kCount - 1 - done;
            x[k] = encode_step<Set>(x[k], entries(round, k * kEach), bits, out);
        });
    }
    unrolled<kCount>([&](std::size_t k) { store(encoder.states + k * kEach, settled(x[k])); });
    encoder.out = out;
}

// Entries do not depend on the states, so scalar loads fetch them some rounds early, while the vector units are busy.
// By the time that they are read as vectors, their stores have reached the cache.
template <class Set, class Index>
static void encode_staged(const Index* input, std::size_t rounds, const EncodeTable& table, Encoder& encoder) {
    constexpr std::size_t kAhead = 6;
    constexpr std::size_t kRing = 8;
    alignas(64) Entry ring[kRing][kWideLanes];
    const Entry* const entries = table.entries;
    const auto stage = [&](std::size_t round) {
        const Index* const indices = input + round * kWideLanes;
        Entry* const staged = ring[round % kRing];
        unrolled<kWideLanes>([&](std::size_t lane) { staged[lane] = settled(entries[indices[lane]]); });
    };
    for (std::size_t round = rounds > kAhead ? rounds - kAhead : 0; round < rounds; ++round) stage(round);
    encode_rounds<Set>(
        rounds, table.bits, encoder,
        [&](std::size_t round) {
            if (round >= kAhead) stage(round - kAhead);
        },
        [&](std::size_t round, std::size_t lane) { return load<typename Set::Lanes>(ring[round % kRing] + lane); });
}

}  // namespace ransack::kernels::wide
