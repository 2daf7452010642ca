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

// States have 31 bits. They are held in 64, so that the assembly's results need no widening.
using State = std::uint64_t;

// If x is below `floor`: x = refilled, and one more unit is taken.
[[gnu::always_inline]] static inline void take_if_below(State& x, std::uint32_t floor, std::uint32_t refilled,
                                                        std::size_t& units) {
#if defined(__x86_64__)
    asm("cmp %[floor], %k[x]; cmovb %[refilled], %k[x]; adc $0, %[units]"
        : [x] "+r"(x), [units] "+r"(units)
        : [floor] "ri"(floor), [refilled] "r"(refilled)
        : "cc");
#else
    units += x < floor ? 1 : 0;
    x = x < floor ? refilled : x;
#endif
}

// The same, but if x is not below `floor`, `next` = `unused`.
[[gnu::always_inline]] static inline void take_or_pass(State& x, std::uint32_t floor, std::uint32_t refilled,
                                                       std::size_t& units, std::uint32_t unused, std::uint32_t& next) {
#if defined(__x86_64__)
    asm("cmp %[floor], %k[x]; cmovae %[unused], %[next]; cmovb %[refilled], %k[x]; adc $0, %[units]"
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

// start_of, which BMI1 gives in one instruction.
[[gnu::always_inline]] static inline std::uint32_t quick_start_of(Entry entry) {
#if defined(__BMI__)
    return __builtin_ia32_bextr_u32(entry, 12 << 8 | 8);
#else
    return start_of(entry);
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

// x + bias + quotient * complement. Compilers would first work out the step's address, which costs a fifth on Zen 3.
[[gnu::always_inline]] static inline std::uint32_t advanced(std::uint32_t x, std::uint32_t quotient,
                                                            const EncodeStep* steps, std::size_t index) {
#if defined(__x86_64__)
    static_assert(offsetof(EncodeStep, complement) == 4 && offsetof(EncodeStep, bias) == 6);
    std::uint32_t bias;
    std::uint32_t complement;
    asm("movzwl 6(%2, %3, 8), %0; movzwl 4(%2, %3, 8), %1" : "=&r"(bias), "=r"(complement) : "r"(steps), "r"(index));
    return settled(x + bias) + quotient * complement;
#else
    return settled(x + steps[index].bias) + quotient * steps[index].complement;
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
        store(below(), static_cast<Unit>(x));
        x = keep_if_below(x, steps, index, shifted<kUnitBits>(x), position);
        if (kUnitBits == 8 && static_cast<std::uint32_t>(x) >= steps[index].limit) [[unlikely]] {
            store(below(), static_cast<Unit>(x));
            position = settled(position) - 1;
            x >>= kUnitBits;
        }
        x = advanced(x, high_product(x, reciprocals[index]), steps, index);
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

// A rotation is a shift for any state that needs a unit, and BMI2 rotates without a copy.
template <class Unit>
[[gnu::always_inline]] static inline std::uint32_t refilled(std::uint32_t x, std::uint32_t unit) {
    return (x << 8 * sizeof(Unit) | x >> (32 - 8 * sizeof(Unit))) | unit;
}

// A lane's unit lies after those of the lanes before it, so its load waits for their comparisons. The second lane of
// each pair is spared that wait: both units that it might need are loaded early. Only a symbol rarer than 1 in 256
// takes a second byte.
template <class Unit, class Rows>
[[gnu::always_inline]] static inline void decode_pair(Rows rows, State& x, State& y, const std::uint8_t*& x_row,
                                                      const std::uint8_t*& y_row, const std::uint8_t* in,
                                                      std::size_t& units, std::uint8_t* out) {
    constexpr std::uint32_t kFloor = sizeof(Unit) == 1 ? kFloor8 : kFloor16;
    x = rows.step(x, x_row, out[0]);
    const std::uint32_t unit = load<Unit>(in + units * sizeof(Unit));
    std::uint32_t next = load<Unit>(in + units * sizeof(Unit) + sizeof(Unit));
    take_or_pass(x, kFloor, refilled<Unit>(x, unit), units, unit, next);
    if (sizeof(Unit) == 1 && x < kFloor) [[unlikely]] {
        take_if_below(x, kFloor, refilled<Unit>(x, in[units]), units);
        next = in[units];
    }
    y = rows.step(y, y_row, out[1]);
    take_if_below(y, kFloor, refilled<Unit>(y, next), units);
    if (sizeof(Unit) == 1 && y < kFloor) [[unlikely]]
        take_if_below(y, kFloor, refilled<Unit>(y, in[units]), units);
}

// Rows::step decodes a symbol, moves `row` to the table for the next, and returns the state before its refill.
template <class Unit, class Rows>
static void decode(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    const Rows rows(table);
    const std::uint8_t* const in = decoder.in;
    std::size_t units = 0;
    State x0 = decoder.states[0], x1 = decoder.states[1], x2 = decoder.states[2], x3 = decoder.states[3];
    const std::uint8_t* row0 = rows.after(decoder.contexts[0]);
    const std::uint8_t* row1 = rows.after(decoder.contexts[1]);
    const std::uint8_t* row2 = rows.after(decoder.contexts[2]);
    const std::uint8_t* row3 = rows.after(decoder.contexts[3]);
    const std::uint8_t* const end = out + 4 * rounds;
    do {
        decode_pair<Unit>(rows, x0, x1, row0, row1, in, units, out);
        decode_pair<Unit>(rows, x2, x3, row2, row3, in, units, out + 2);
    } while ((out += 4) != end);
    decoder.states[0] = settled(x0), decoder.states[1] = settled(x1), decoder.states[2] = settled(x2),
    decoder.states[3] = settled(x3);
    for (std::size_t lane = 0; lane < 4; ++lane) decoder.contexts[lane] = (end - 4)[lane];
    decoder.in = in + units * sizeof(Unit);
}

namespace {  // internal linkage, for the members too

struct FlatRows {
    explicit FlatRows(const DecodeTable& table) : flat(table.flat) {}

    static const std::uint8_t* after(std::size_t /*symbol*/) { return nullptr; }

    [[gnu::always_inline]] State step(State x, const std::uint8_t*& /*row*/, std::uint8_t& symbol) const {
        const std::uint32_t quotient = shifted<12>(x);
        const std::size_t slot = x & 4095;
        const std::uint32_t next = flat->frequencies[slot] * quotient + flat->biases[slot];
        symbol = static_cast<std::uint8_t>(flat->symbols[slot]);
        return next;
    }

    const FlatTable* flat;
};

template <unsigned kBits>
struct SlotRows {
    explicit SlotRows(const DecodeTable& table) : first(reinterpret_cast<const std::uint8_t*>(table.slots)) {}

    [[nodiscard]] const std::uint8_t* after(std::size_t symbol) const {
        return first + (sizeof(Entry) * symbol << kBits);
    }

    [[gnu::always_inline]] State step(State x, const std::uint8_t*& row, std::uint8_t& symbol) const {
        const auto entry = load<Entry>(row + sizeof(Entry) * (x & ((1U << kBits) - 1)));
        const std::uint32_t quotient = shifted<kBits>(x);
        const std::uint32_t moved = settled(static_cast<std::uint32_t>(x) - quick_start_of(entry));
        symbol = symbol_of(entry);
        row = settled(after(symbol_of(entry)));
        return moved - complement_of(entry) * quotient;
    }

    const std::uint8_t* first;
};

template <unsigned kBits>
struct CompactRows {
    static constexpr std::size_t kStride = compact_row_bytes(kBits);

    explicit CompactRows(const DecodeTable& table) : first(table.compact_rows) {}

    [[nodiscard]] const std::uint8_t* after(std::size_t symbol) const {
#if defined(__x86_64__)
        std::size_t offset;  // compilers would take three instructions
        asm("imul %2, %1, %0" : "=r"(offset) : "r"(symbol), "i"(kStride) : "cc");
        return first + offset;
#else
        return first + symbol * kStride;
#endif
    }

    [[gnu::always_inline]] State step(State x, const std::uint8_t*& row, std::uint8_t& symbol) const {
        const std::size_t found = row[sizeof(CompactRow) + (x & ((1U << kBits) - 1))];
        const auto& range = reinterpret_cast<const CompactRow*>(row)->ranges[found];
        const std::uint32_t product = settled(range.complement * shifted<kBits>(x));
        const std::uint32_t next = settled(static_cast<std::uint32_t>(x) - range.start) - product;
        symbol = static_cast<std::uint8_t>(found);
        row = settled(after(found));
        return next;
    }

    const std::uint8_t* first;
};

}  // namespace

template <DecodeLoop kAt10, DecodeLoop kAt12>
static void by_bits(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    (table.bits == 10 ? kAt10 : kAt12)(table, decoder, out, rounds);
}

using std::uint16_t;
using std::uint8_t;

static constexpr FourLaneLoops kLoops = {
    {{encode<uint8_t, uint8_t>, encode<uint8_t, uint16_t>},
     decode<uint8_t, FlatRows>,
     decode<uint8_t, SlotRows<12>>,
     decode<uint8_t, CompactRows<12>>},
    {{encode<uint16_t, uint8_t>, encode<uint16_t, uint16_t>},
     decode<uint16_t, FlatRows>,
     by_bits<decode<uint16_t, SlotRows<10>>, decode<uint16_t, SlotRows<12>>>,
     by_bits<decode<uint16_t, CompactRows<10>>, decode<uint16_t, CompactRows<12>>>},
};

}  // namespace ransack::kernels::four_lanes
