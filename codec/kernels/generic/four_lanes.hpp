// The four-lane loops, for each instruction set to compile with its own flags.
//
// Four lanes are bound by the latency of one state's update, and scalar instructions have less of it than vectors do.
// Whether a state moves a unit is unpredictable, so it is never a branch. Compilers turn such selections back into
// branches, hence the three instructions of assembly on x86.
#pragma once

#include "base/endian.hpp"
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

// Unless x is below `limit`: x = rest, and the position moves down by one unit.
[[gnu::always_inline]] static inline void shed_unless_below(std::uint64_t& x, const std::uint32_t& limit,
                                                            std::uint64_t rest, std::size_t& position) {
#if defined(__x86_64__)
    asm("cmp %[limit], %k[x]; cmovae %[rest], %[x]; adc $-1, %[position]"
        : [x] "+r"(x), [position] "+r"(position)
        : [limit] "m"(limit), [rest] "r"(rest)
        : "cc");
#else
    position -= x < limit ? 0 : 1;
    x = x < limit ? x : rest;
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
        shed_unless_below(x, step.limit, x >> kUnitBits, position);
        if (kUnitBits == 8 && static_cast<std::uint32_t>(x) >= step.limit) [[unlikely]] {
            store(below(), static_cast<Unit>(x));
            --position;
            x >>= kUnitBits;
        }
        const auto quotient = static_cast<std::uint64_t>(static_cast<__uint128_t>(x) * reciprocals[index] >> 64);
        x = x + step.bias + quotient * step.complement;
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

template <class Unit, bool kOrder1, unsigned kBits>
static void decode_at(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    constexpr unsigned kUnitBits = 8 * sizeof(Unit);
    constexpr std::uint32_t kFloor = kUnitBits == 8 ? kFloor8 : kFloor16;
    const Entry* const slots = table.slots;
    const std::uint8_t* const in = decoder.in;
    std::size_t units = 0;
    const auto get = [&](std::uint32_t & x, std::uint32_t & context, std::uint8_t & symbol)
        __attribute__((always_inline)) {
        const Entry* row = kOrder1 ? slots + (std::size_t{context} << kBits) : slots;
        const Entry entry = row[x & ((1U << kBits) - 1)];
        symbol = symbol_of(entry);
        if (kOrder1) context = symbol_of(entry);
        x = x - start_of(entry) - complement_of(entry) * (x >> kBits);
        take_if_below(x, kFloor, x << kUnitBits | load<Unit>(in + units * sizeof(Unit)), units);
        if (kUnitBits == 8 && x < kFloor) [[unlikely]]
            x = x << 8 | in[units++];
    };
    std::uint32_t x0 = decoder.states[0], x1 = decoder.states[1], x2 = decoder.states[2], x3 = decoder.states[3];
    std::uint32_t c0 = decoder.contexts[0], c1 = decoder.contexts[1], c2 = decoder.contexts[2],
                  c3 = decoder.contexts[3];
    for (const std::uint8_t* const end = out + 4 * rounds; out != end; out += 4) {
        get(x0, c0, out[0]);
        get(x1, c1, out[1]);
        get(x2, c2, out[2]);
        get(x3, c3, out[3]);
    }
    decoder.states[0] = x0, decoder.states[1] = x1, decoder.states[2] = x2, decoder.states[3] = x3;
    decoder.contexts[0] = c0, decoder.contexts[1] = c1, decoder.contexts[2] = c2, decoder.contexts[3] = c3;
    decoder.in = in + units * sizeof(Unit);
}

static inline void decode_order1_by_16(const DecodeTable& table, Decoder& decoder, std::uint8_t* out,
                                       std::size_t rounds) {
    (table.bits == 10 ? decode_at<std::uint16_t, true, 10> : decode_at<std::uint16_t, true, 12>)(table, decoder, out,
                                                                                                 rounds);
}

static constexpr LaneLoops kBy8 = {encode<std::uint8_t, std::uint8_t>,
                                   encode<std::uint8_t, std::uint16_t>,
                                   {decode_at<std::uint8_t, false, 12>, decode_at<std::uint8_t, true, 12>}};
static constexpr LaneLoops kBy16 = {encode<std::uint16_t, std::uint8_t>,
                                    encode<std::uint16_t, std::uint16_t>,
                                    {decode_at<std::uint16_t, false, 12>, decode_order1_by_16}};

}  // namespace ransack::kernels::four_lanes
