// The four-lane loops in portable form. avx2/ has its own, on the same tables.
//
// Four lanes are bound by the latency of one state's update. Whether a state moves a unit is unpredictable, so here it
// is never a branch. Compilers turn such selections back into branches, hence the few instructions of assembly on x86.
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

// x if `high` is below the limit. Otherwise `rest`, and the position moves down by one unit.
[[gnu::always_inline]] static inline State keep_if_below(State x, std::uint32_t high, const std::uint32_t& limit,
                                                         State rest, std::ptrdiff_t& position) {
#if defined(__x86_64__)
    asm("cmp %[limit], %[high]; cmovb %[x], %[rest]; adc $-1, %[position]"
        : [rest] "+r"(rest), [position] "+r"(position)
        : [x] "r"(x), [high] "r"(high), [limit] "m"(limit)
        : "cc");
    return rest;
#else
    position -= high < limit ? 0 : 1;
    return high < limit ? x : rest;
#endif
}

// The position counts units, so that a carry flag can move it. A unit is stored whether or not it is then kept.
template <class Unit, class Index, unsigned kBits>
static void encode_at(const Index* input, std::size_t rounds, const EncodeTable& table, Encoder& encoder) {
    constexpr unsigned kUnitBits = 8 * sizeof(Unit);
    const EncodeStep* const steps = table.steps;
    std::uint8_t* const base = encoder.out;
    std::ptrdiff_t position = 0;
    const auto below = [&] { return base + (position - 1) * std::ptrdiff_t{sizeof(Unit)}; };
    const auto put = [&](State & x, std::size_t index) __attribute__((always_inline)) {
        const EncodeStep& step = steps[index];
        const std::uint32_t high = x >> kBits;
        store(below(), static_cast<Unit>(x));
        x = keep_if_below(x, high, step.limit, x >> kUnitBits, position);
        if (kUnitBits == 8 && high >> kUnitBits >= step.limit) [[unlikely]] {
            store(below(), static_cast<Unit>(x));
            position = settled(position) - 1;
            x >>= kUnitBits;
        }
        x = settled(static_cast<std::uint32_t>(x) + step.start) +
            static_cast<std::uint32_t>(x * step.reciprocal >> step.shift) * step.complement;
    };
    State x0 = encoder.states[0], x1 = encoder.states[1], x2 = encoder.states[2], x3 = encoder.states[3];
    for (const Index* round = input + 4 * rounds; round != input; round -= 4) {
        put(x3, round[-1]);
        put(x2, round[-2]);
        put(x1, round[-3]);
        put(x0, round[-4]);
    }
    encoder.states[0] = settled(x0), encoder.states[1] = settled(x1), encoder.states[2] = settled(x2),
    encoder.states[3] = settled(x3);
    encoder.out = below() + sizeof(Unit);
}

template <class Unit, class Index>
static void encode(const Index* input, std::size_t rounds, const EncodeTable& table, Encoder& encoder) {
    (table.bits == 10 ? encode_at<Unit, Index, 10> : encode_at<Unit, Index, 12>)(input, rounds, table, encoder);
}

template <class Unit>
static constexpr std::uint32_t kFloorOf = sizeof(Unit) == 1 ? kFloor8 : kFloor16;

// A lane's unit lies after those of the lanes before it, so its load waits for their comparisons. The second lane of
// each pair is spared that wait: both units that it might need are loaded early. Only a symbol rarer than 1 in 256
// takes a second byte.
template <class Unit, class Rows>
[[gnu::always_inline]] static inline void decode_pair(Rows rows, State& x, State& y, const std::uint8_t*& x_row,
                                                      const std::uint8_t*& y_row, const std::uint8_t* in,
                                                      std::size_t& units, std::uint8_t* out) {
    constexpr std::uint32_t kFloor = kFloorOf<Unit> << Rows::kScale;
    const auto refilled = [](std::uint32_t state, std::uint32_t unit) {
        return (state << 8 * sizeof(Unit)) + (unit << Rows::kScale);
    };
    x = rows.step(x, x_row, out[0]);
    const std::uint32_t unit = load<Unit>(in + units * sizeof(Unit));
    std::uint32_t next = load<Unit>(in + units * sizeof(Unit) + sizeof(Unit));
    take_or_pass(x, kFloor, refilled(x, unit), units, unit, next);
    if (sizeof(Unit) == 1 && x < kFloor) [[unlikely]] {
        take_if_below(x, kFloor, refilled(x, in[units]), units);
        next = in[units];
    }
    y = rows.step(y, y_row, out[1]);
    take_if_below(y, kFloor, refilled(y, next), units);
    if (sizeof(Unit) == 1 && y < kFloor) [[unlikely]]
        take_if_below(y, kFloor, refilled(y, in[units]), units);
}

// Rows::step decodes a symbol, moves `row` to the table for the next, and returns the state before its refill.
// States are held shifted up by Rows::kScale.
template <class Unit, class Rows>
static void decode(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    const Rows rows(table);
    const std::uint8_t* const in = decoder.in;
    std::size_t units = 0;
    const auto state = [&](unsigned lane) { return decoder.states[lane] << Rows::kScale; };
    State x0 = state(0), x1 = state(1), x2 = state(2), x3 = state(3);
    const std::uint8_t* row0 = rows.after(decoder.contexts[0]);
    const std::uint8_t* row1 = rows.after(decoder.contexts[1]);
    const std::uint8_t* row2 = rows.after(decoder.contexts[2]);
    const std::uint8_t* row3 = rows.after(decoder.contexts[3]);
    const std::uint8_t* const end = out + 4 * rounds;
    do {
        decode_pair<Unit>(rows, x0, x1, row0, row1, in, units, out);
        decode_pair<Unit>(rows, x2, x3, row2, row3, in, units, out + 2);
    } while ((out += 4) != end);
    const auto save = [&](unsigned lane, State x, const std::uint8_t* row) {
        decoder.states[lane] = settled(x >> Rows::kScale);
        decoder.contexts[lane] = rows.context(row);
    };
    save(0, x0, row0), save(1, x1, row1), save(2, x2, row2), save(3, x3, row3);
    decoder.in = in + units * sizeof(Unit);
}

namespace {  // internal linkage, for the members too

// States are doubled, so that their low bits are a slot's offset: an index with no scale loads a cycle sooner.
template <unsigned kBits, bool kOrder1>
struct FlatRows {
    static constexpr unsigned kScale = 1;
    static constexpr unsigned kOrder = kOrder1 ? 1 : 0;
    static constexpr unsigned kTableBits = kBits;

    explicit FlatRows(const DecodeTable& table) : first(table.rows) {}

    [[nodiscard]] const std::uint8_t* after(std::size_t label) const {
        return kOrder1 ? first + kFlatLabelBytes * label : first;
    }

    [[nodiscard]] std::uint32_t context(const std::uint8_t* row) const { return (row - first) / kFlatLabelBytes; }

    [[gnu::always_inline]] State step(State x, const std::uint8_t*& row, std::uint8_t& symbol) const {
        const std::uint8_t* const slot = row + (x & ((2U << kBits) - 2));
        const auto field = [&](std::size_t k) { return load<std::uint16_t>(slot + k * flat_array_bytes(kBits)); };
        const std::uint32_t next = field(0) * static_cast<std::uint32_t>(x >> (kBits + 1)) + field(1);
        const std::uint16_t label = field(2);
        symbol = static_cast<std::uint8_t>(label);
        row = after(label);
        return next;
    }

    const std::uint8_t* first;
};

template <unsigned kBits>
struct CompactRows {
    static constexpr unsigned kScale = 0;
    static constexpr unsigned kOrder = 1;
    static constexpr unsigned kTableBits = kBits;

    explicit CompactRows(const DecodeTable& table) : first(table.rows) {}

    [[nodiscard]] const std::uint8_t* after(std::size_t symbol) const { return first + symbol * sizeof(CompactRow); }

    [[nodiscard]] std::uint32_t context(const std::uint8_t* row) const { return (row - first) / sizeof(CompactRow); }

    [[gnu::always_inline]] State step(State x, const std::uint8_t*& row, std::uint8_t& symbol) const {
        const auto& table = *reinterpret_cast<const CompactRow*>(row);
        const std::uint32_t slot = x & ((1U << kBits) - 1);
        std::size_t found = table.guesses[slot >> (kBits - kRowGuessBits)];
        while (kBits > kRowGuessBits && slot - table.ranges[found].start >= table.ranges[found].frequency)
            [[unlikely]] {
                if (table.successors[found] == found) break;
                found = table.successors[found];
            }
        const auto range = table.ranges[found];
        symbol = static_cast<std::uint8_t>(found);
        row = settled(after(found));
        return range.frequency * static_cast<std::uint32_t>(x >> kBits) + settled(slot - range.start);
    }

    const std::uint8_t* first;
};

}  // namespace

using std::uint16_t;
using std::uint8_t;

static constexpr FourLaneLoops kLoops = {
    {{encode<uint8_t, uint8_t>, encode<uint8_t, uint16_t>},
     {decode<uint8_t, FlatRows<12, false>>, decode<uint8_t, FlatRows<12, true>>},
     decode<uint8_t, CompactRows<12>>},
    {{encode<uint16_t, uint8_t>, encode<uint16_t, uint16_t>},
     {decode<uint16_t, FlatRows<12, false>>,
      by_bits<decode<uint16_t, FlatRows<10, true>>, decode<uint16_t, FlatRows<12, true>>>},
     by_bits<decode<uint16_t, CompactRows<10>>, decode<uint16_t, CompactRows<12>>>},
};

}  // namespace ransack::kernels::four_lanes
