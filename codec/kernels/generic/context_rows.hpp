// What the context coder's kernels share. Each instruction set compiles it with its own flags, and supplies a Steps
// class for what the compiler's vector types cannot say:
//
//   Lanes, kWidth                          a vector of 32-bit numbers, and how many: at most 16
//   signs(lanes)                           their top bits, the first lowest
//   push(entries, bits, states, out)       encode kWidth lanes; their words go below `out`, the first lane lowest
//   refill(x, states, in)                  store kWidth decoded states, giving a word to each that is too low
//   look_up(table, indices)                optional: bytes from a table of 16
//
// Tables are read with plain loads. Rows are wide enough to hide their latency, and gathers are slow on many CPUs.
#pragma once

#include <cstring>

#include "base/prefetch.hpp"
#include "kernels/generic/context_features.hpp"
#include "kernels/generic/context_support.hpp"

namespace ransack::kernels {
namespace {  // NOLINT(misc-definitions-in-headers): each instruction set needs its own copy

template <unsigned kCount>
struct LaneCount {
    static constexpr unsigned kValue = kCount;
};

template <class Work>
inline auto with_lanes(unsigned lanes, Work work) {
    if (lanes == 16) return work(LaneCount<16>());
    if (lanes == 32) return work(LaneCount<32>());
    if (lanes == 64) return work(LaneCount<64>());
    return work(LaneCount<128>());
}

template <class Steps>
void tile_contexts(const ContextRule& rule, LaneHistory& history, const Tile& tile, const uint8_t* symbols,
                   uint16_t* contexts) {
    const Recipe recipe(rule, history, tile);
    with_lanes(rule.lanes, [&](auto lanes) {
        constexpr unsigned kLanes = decltype(lanes)::kValue;
        for (size_t row = 0; row < tile.rows; ++row) {
            prefetch(contexts + row * kLanes, 2048, 2 * kLanes);
            Row<Steps, kLanes>::contexts(recipe, history, row, contexts + row * kLanes);
            Row<Steps, kLanes>::remember(recipe, history, symbols + row * kLanes);
        }
    });
}

// Stops a compiler from turning a loop of look-ups into gathers or chains of inserts.
template <class Word>
inline Word in_register(Word value) {
    asm("" : "+r"(value));
    return value;
}

template <class Steps>
uint8_t* encode_rows(const EncodingTables& tables, unsigned lanes, size_t rows, const uint16_t* cells, uint32_t* states,
                     uint8_t* out) {
    // Look-ups run some way ahead of coding. Their stores have then landed when vectors load them, and the two kinds of
    // work, which use different parts of a CPU, overlap.
    constexpr size_t kLead = 128;
    alignas(64) uint32_t entries[2 * kLead];
    const EncodingTables own = tables;
    const auto look_up = [&](size_t at) {
        prefetch(cells + at, -3072);
        uint32_t* const to = entries + at % (2 * kLead);
#pragma GCC unroll 16
        for (size_t i = 0; i < 16; ++i) to[i] = in_register(own.entries[cells[at + i]]);
    };
    const size_t size = rows * lanes;
    for (size_t back = 16; back <= kLead && back <= size; back += 16) look_up(size - back);
    for (size_t at = size; at > 0;) {
        at -= 16;
        if (at >= kLead) look_up(at - kLead);
#pragma GCC unroll 4
        for (size_t i = 16; i > 0; i -= Steps::kWidth) {
            const size_t first = i - Steps::kWidth;
            out = Steps::push(entries + at % (2 * kLead) + first, own.bits, states + (at & (lanes - 1)) + first, out);
        }
    }
    return out;
}

inline uint32_t owning_entry(const uint8_t* table, size_t slot) {
    return load_vector<uint32_t>(table - 256 * sizeof(uint32_t) + table[slot] * sizeof(uint32_t));
}

// Tries each lane's guess, and then looks up just the lanes where that was wrong.
template <class Steps, unsigned kLanes>
[[gnu::always_inline]] inline void find_entries(const DecodingTables& tables, const uint16_t* contexts,
                                                const uint32_t* states, uint32_t* entries) {
    using Lanes = typename Steps::Lanes;
    const uint32_t last_slot = (1U << tables.bits) - 1;
    // The look-ups are bound by loads, so one load brings two lanes' contexts and rows of guesses.
    static_assert(256 << kGuessBits <= 65536);
    alignas(64) uint32_t keys[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane)
        keys[lane] = ((states[lane] & last_slot) >> (tables.bits - kGuessBits)) << 16 | contexts[lane];
    const auto guess = [&](uint32_t key) {
        return in_register(tables.guesses[(key >> 16) + tables.map[key & 0xffff]]);
    };
#pragma GCC unroll 8
    for (size_t lane = 0; lane < kLanes; lane += 2) {
        const auto two = in_register(load_vector<std::uint64_t>(keys + lane));
        entries[lane] = guess(static_cast<uint32_t>(two));
        entries[lane + 1] = guess(static_cast<uint32_t>(two >> 32));
    }

    constexpr size_t kPart = kLanes < 64 ? kLanes : 64;
    std::uint64_t wrong[kLanes / kPart] = {};
#pragma GCC unroll 16
    for (size_t lane = 0; lane < kLanes; lane += Steps::kWidth) {
        const auto entry = load_vector<Lanes>(entries + lane);
        const Lanes rank = (load_vector<Lanes>(states + lane) & last_slot) - (entry >> 8 & 0xfff);
        const Lanes to_spare = last_slot - (entry >> 20) - rank;
        wrong[lane / kPart] |= std::uint64_t{Steps::signs(rank | to_spare)} << lane % kPart;
    }
    for (size_t part = 0; part < kLanes / kPart; ++part) {
        for (std::uint64_t left = wrong[part]; left != 0; left &= left - 1) {
            const size_t lane = part * kPart + static_cast<size_t>(__builtin_ctzll(left));
            entries[lane] =
                owning_entry(tables.owners[tables.map[contexts[lane]] >> kGuessBits], states[lane] & last_slot);
        }
    }
}

template <class Steps>
const uint8_t* decode_rows(const ContextRule& rule, LaneHistory& history, const Tile& tile,
                           const DecodingTables& tables, uint32_t* states, const uint8_t* in, const uint8_t* end,
                           uint8_t* symbols) {
    using Lanes = typename Steps::Lanes;
    const Recipe recipe(rule, history, tile);
    return with_lanes(rule.lanes, [&](auto lanes) {
        constexpr unsigned kLanes = decltype(lanes)::kValue;
        const DecodingTables own = tables;
        const Lanes bits = Lanes{} + own.bits;
        const uint8_t* at = in;
        alignas(64) uint32_t held[kLanes];
        std::memcpy(held, states, sizeof held);
        for (size_t row = 0; row < tile.rows && at <= end; ++row) {
            alignas(64) uint16_t contexts[kLanes];
            alignas(64) uint32_t entries[kLanes];
            prefetch(at, 1024);
            Row<Steps, kLanes>::contexts(recipe, history, row, contexts);
            find_entries<Steps, kLanes>(own, contexts, held, entries);
            // frequency * (x >> bits) + slot - start, with x itself standing in for the slot.
#pragma GCC unroll 4
            for (size_t lane = 0; lane < kLanes; lane += Steps::kWidth) {
                const auto entry = load_vector<Lanes>(entries + lane);
                const auto x = load_vector<Lanes>(held + lane);
                at = Steps::refill(x - (entry >> 8 & 0xfff) - (x >> bits) * (entry >> 20), held + lane, at);
            }
            uint8_t* const decoded = symbols + row * kLanes;
            for (size_t lane = 0; lane < kLanes; ++lane) decoded[lane] = static_cast<uint8_t>(entries[lane]);
            Row<Steps, kLanes>::remember(recipe, history, decoded);
        }
        std::memcpy(states, held, sizeof held);
        return at;
    });
}

template <class Steps>
constexpr ContextLoops kContextLoops = {tile_contexts<Steps>, encode_rows<Steps>,  decode_rows<Steps>,
                                        four_bases<Steps>,    surroundings<Steps>, price_tables<Steps>};

}  // namespace
}  // namespace ransack::kernels
