// The four-lane loops, for each instruction set to compile with its own flags.
//
// Four lanes are bound by the latency of one state's update, and scalar instructions have less of it than vectors do.
// Whether a state moves a unit is unpredictable, so it is never a branch. Compilers turn such selections back into
// branches, hence the few instructions of assembly on x86.
#pragma once

#include "base/endian.hpp"
#include "kernels/generic/compiler.hpp"
#include "kernels/rans.hpp"

namespace ransack::kernels::four_lanes {

// If x is below `floor`: x = refilled, and one more unit is taken.
[[gnu::always_inline]] static inline void take_if_below(std::uint32_t& x, std::uint32_t floor, std::uint32_t refilled,
                                                        std::size_t& units) {
#if defined(__x86_64__)
    asm("cmp %[floor], %[x]; cmovb %[refilled], %[x]; adc $0, %[units]"
        : [x] "+r"(x), [units] "+r"(units)
        : [floor] "ri"(floor), [refilled] "r"(refilled)
        : "cc");
#else
    units += x < floor ? 1 : 0;
    x = x < floor ? refilled : x;
#endif
}

// The same, but if x is not below `floor`, `next` = `unused`.
[[gnu::always_inline]] static inline void take_or_pass(std::uint32_t& x, std::uint32_t floor, std::uint32_t refilled,
                                                       std::size_t& units, std::uint32_t unused, std::uint32_t& next) {
#if defined(__x86_64__)
    asm("cmp %[floor], %[x]; cmovae %[unused], %[next]; cmovb %[refilled], %[x]; adc $0, %[units]"
        : [x] "+r"(x), [units] "+r"(units), [next] "+&r"(next)
        : [floor] "ri"(floor), [refilled] "r"(refilled), [unused] "r"(unused)
        : "cc");
#else
    next = x < floor ? next : unused;
    take_if_below(x, floor, refilled, units);
#endif
}

// x >> kBits, which BMI2 can give without first copying x.
template <unsigned kBits>
[[gnu::always_inline]] static inline std::uint32_t shifted(std::uint64_t x) {
#if defined(__BMI2__)
    std::uint64_t rotated;
    asm("rorx %2, %1, %0" : "=r"(rotated) : "r"(x), "i"(kBits));
    return static_cast<std::uint32_t>(rotated);
#else
    return static_cast<std::uint32_t>(x >> kBits);
#endif
}

// x if it is below the limit of steps[index]. Otherwise `rest`, and the position moves down by one unit.
[[gnu::always_inline]] static inline std::uint64_t keep_if_below(std::uint64_t x, const EncodeStep* steps,
                                                                 std::size_t index, std::uint32_t rest,
                                                                 std::size_t& position) {
#if defined(__x86_64__)
    static_assert(sizeof(EncodeStep) == 8 && offsetof(EncodeStep, limit) == 0);
    std::uint64_t result;
    asm("cmp (%[steps], %[index], 8), %k[x]; cmovb %k[x], %k[result]; adc $-1, %[position]"
        : [result] "=d"(result), [position] "+r"(position)
        : [x] "r"(x), [steps] "r"(steps), [index] "r"(index), "0"(rest)
        : "cc");
    return result;
#else
    position -= x < steps[index].limit ? 0 : 1;
    return x < steps[index].limit ? x : rest;
#endif
}

[[gnu::always_inline]] static inline std::uint64_t high_product(std::uint64_t x, const std::uint64_t& y) {
#if defined(__BMI2__)
    std::uint64_t high;
    asm("mulx %2, %0, %0" : "=r"(high) : "d"(x), "m"(y));
    return high;
#else
    return static_cast<std::uint64_t>(static_cast<__uint128_t>(x) * y >> 64);
#endif
}

// The position counts units, so that a carry flag can move it. A unit is stored whether or not it is then kept.
template <class Unit, class Index>
static void encode(const Index* input, std::size_t rounds, const EncodeTable& table, Encoder& encoder) {
    constexpr unsigned kUnitBits = 8 * sizeof(Unit);
    const std::uint64_t* const reciprocals = table.reciprocals;
    const EncodeStep* const steps = table.steps;
    std::uint8_t* const base = encoder.out;
    std::size_t position = 0;
    const auto below = [&] { return base + static_cast<std::ptrdiff_t>(position - 1) * std::ptrdiff_t{sizeof(Unit)}; };
    const auto put = [&](std::uint64_t & x, std::size_t index) __attribute__((always_inline)) {
        const EncodeStep& step = steps[index];
        store(below(), static_cast<Unit>(x));
        x = keep_if_below(x, steps, index, shifted<kUnitBits>(x), position);
        if (kUnitBits == 8 && static_cast<std::uint32_t>(x) >= step.limit) [[unlikely]] {
            store(below(), static_cast<Unit>(x));
            position = settled(position) - 1;
            x >>= kUnitBits;
        }
        const std::uint64_t quotient = high_product(x, reciprocals[index]);
        x = settled(x + step.bias) + quotient * step.complement;
    };
    std::uint64_t x0 = encoder.states[0], x1 = encoder.states[1], x2 = encoder.states[2], x3 = encoder.states[3];
    for (const Index* round = input + 4 * rounds; round != input; round -= 4) {
        put(x3, round[-1]);
        put(x2, round[-2]);
        put(x1, round[-3]);
        put(x0, round[-4]);
    }
    encoder.states[0] = x0, encoder.states[1] = x1, encoder.states[2] = x2, encoder.states[3] = x3;
    encoder.out = below() + sizeof(Unit);
}

// `step(x, context)` decodes a symbol into `context`, and leaves x to be refilled.
//
// A lane's unit lies after those of the lanes before it, so its load waits for their comparisons. The second lane of
// each pair is spared that wait: both units that it might need are loaded early.
template <class Unit, class Step>
[[gnu::always_inline]] static inline void decode(Decoder& decoder, std::uint8_t* out, std::size_t rounds, Step step) {
    constexpr unsigned kUnitBits = 8 * sizeof(Unit);
    constexpr std::uint32_t kFloor = kUnitBits == 8 ? kFloor8 : kFloor16;
    const std::uint8_t* const in = decoder.in;
    std::size_t units = 0;
    const auto unit = [&](std::size_t ahead) -> std::uint32_t {
        return load<Unit>(in + (units + ahead) * sizeof(Unit));
    };
    // A rotation is a shift for any state that needs it, and BMI2 rotates without a copy.
    const auto refilled = [](std::uint32_t x, std::uint32_t low) {
        return (x << kUnitBits | x >> (32 - kUnitBits)) | low;
    };
    const auto pair = [&](std::uint32_t & x, std::uint32_t & y, std::size_t & cx, std::size_t & cy, std::uint8_t * to)
        __attribute__((always_inline)) {
        step(x, cx);
        to[0] = static_cast<std::uint8_t>(cx);
        std::uint32_t next = unit(1);
        take_or_pass(x, kFloor, refilled(x, unit(0)), units, unit(0), next);
        if (kUnitBits == 8 && x < kFloor) [[unlikely]] {
            x = x << 8 | unit(0);
            units = settled(settled(units) + 1);
            next = unit(0);
        }
        step(y, cy);
        to[1] = static_cast<std::uint8_t>(cy);
        take_if_below(y, kFloor, refilled(y, next), units);
        if (kUnitBits == 8 && y < kFloor) [[unlikely]] {
            y = y << 8 | unit(0);
            units = settled(settled(units) + 1);
        }
    };
    std::uint32_t x0 = decoder.states[0], x1 = decoder.states[1], x2 = decoder.states[2], x3 = decoder.states[3];
    std::size_t c0 = decoder.contexts[0], c1 = decoder.contexts[1], c2 = decoder.contexts[2], c3 = decoder.contexts[3];
    const std::uint8_t* const end = out + 4 * rounds;
    for (; out != end; out += 4) {
        pair(x0, x1, c0, c1, out);
        pair(x2, x3, c2, c3, out + 2);
    }
    decoder.states[0] = x0, decoder.states[1] = x1, decoder.states[2] = x2, decoder.states[3] = x3;
    for (std::size_t lane = 0; lane < 4; ++lane) decoder.contexts[lane] = (end - 4)[lane];
    decoder.in = in + units * sizeof(Unit);
}

template <class Unit>
static void decode_flat(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    decode<Unit>(decoder, out, rounds, [flat = table.flat](std::uint32_t& x, std::size_t& symbol) {
        const std::uint32_t quotient = shifted<12>(x);
        const std::size_t slot = x & 4095;
        x = flat->frequencies[slot] * quotient + flat->biases[slot];
        symbol = flat->symbols[slot];
    });
}

template <class Unit, unsigned kBits>
static void decode_slots(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    decode<Unit>(decoder, out, rounds, [slots = table.slots](std::uint32_t& x, std::size_t& context) {
        const Entry entry = settled(slots + (context << kBits))[x & ((1U << kBits) - 1)];
        context = symbol_of(entry);
        x = settled(x - start_of(entry)) - complement_of(entry) * shifted<kBits>(x);
    });
}

template <class Unit, unsigned kBits>
static void decode_compact(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    decode<Unit>(decoder, out, rounds, [rows = table.compact_rows](std::uint32_t& x, std::size_t& context) {
        const std::uint8_t* const row = settled(rows + context * compact_row_bytes(kBits));
        context = row[sizeof(CompactRow) + (x & ((1U << kBits) - 1))];
        const auto& range = reinterpret_cast<const CompactRow*>(row)->ranges[context];
        x = settled(x - range.start) - range.complement * shifted<kBits>(x);
    });
}

template <DecodeLoop kAt10, DecodeLoop kAt12>
static void by_bits(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    (table.bits == 10 ? kAt10 : kAt12)(table, decoder, out, rounds);
}

using std::uint16_t;
using std::uint8_t;

static constexpr FourLaneLoops kLoops = {
    {{encode<uint8_t, uint8_t>, encode<uint8_t, uint16_t>},
     decode_flat<uint8_t>,
     decode_slots<uint8_t, 12>,
     decode_compact<uint8_t, 12>},
    {{encode<uint16_t, uint8_t>, encode<uint16_t, uint16_t>},
     decode_flat<uint16_t>,
     by_bits<decode_slots<uint16_t, 10>, decode_slots<uint16_t, 12>>,
     by_bits<decode_compact<uint16_t, 10>, decode_compact<uint16_t, 12>>},
};

}  // namespace ransack::kernels::four_lanes
