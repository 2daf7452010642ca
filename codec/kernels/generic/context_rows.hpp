// What the context coder's kernels share. Each instruction set compiles these fixed-length loops with its own flags,
// which vectorises them, and supplies a Steps class for what a compiler cannot vectorise:
//
//   kWidth                                 lanes in a step, at most 16
//   Lanes                                  a vector of 32-bit numbers
//   transpose(from, stride, to, stride)    one 16 x 16 block
//   push(entries, bits, states, out)       encode kWidth lanes; their words go below `out`, the first lane lowest
//   pop(entries, bits, states, in)
//
// Tables are read with plain loads. Rows are wide enough to hide their latency, and gathers are slow on many CPUs.
#pragma once

#include <cstring>

#include "base/prefetch.hpp"
#include "kernels/context.hpp"

namespace ransack::kernels {
namespace {  // NOLINT(misc-definitions-in-headers): each instruction set needs its own copy

using std::size_t;
using std::uint16_t;
using std::uint32_t;
using std::uint8_t;

// Short of 32 bytes a compiler unrolls a loop before it thinks of vectors; this keeps it a loop until then.
#define RANSACK_EACH_LANE(lane, count) _Pragma("GCC unroll 4") for (unsigned lane = 0; (lane) < (count); ++(lane))

template <unsigned kLanes>
[[gnu::always_inline]] inline void read_feature(const Feature& feature, const LaneHistory& history,
                                                const uint8_t* plane, uint8_t* __restrict values) {
    const auto shifted = [&](const auto* source) {
        const unsigned shift = feature.shift & 7;
        const uint8_t mask = feature.mask;
        if constexpr (sizeof(*source) == 1) {
            // Shifting pairs of bytes is exact, as the mask clears what crosses from one into the other.
            uint16_t pairs[kLanes / 2];
            std::memcpy(pairs, source, kLanes);
            const auto masks = static_cast<uint16_t>(0x101 * (mask & (0xff >> shift)));
            RANSACK_EACH_LANE(pair, kLanes / 2) pairs[pair] = static_cast<uint16_t>(pairs[pair] >> shift) & masks;
            std::memcpy(values, pairs, kLanes);
        } else {
            RANSACK_EACH_LANE(lane, kLanes) values[lane] = static_cast<uint8_t>(source[lane] >> shift) & mask;
        }
    };
    const uint8_t* second = history.recent[1];
    const uint8_t* third = history.recent[2];
    uint8_t derived[kLanes];
    switch (feature.source) {
        case kPrevious:
            return shifted(history.recent[0]);
        case kSecondLast:
            return shifted(second);
        case kEarlierMax:
            RANSACK_EACH_LANE(lane, kLanes) derived[lane] = second[lane] > third[lane] ? second[lane] : third[lane];
            return shifted(derived);
        case kAverage:
            return shifted(history.average);
        case kChanges:
            return shifted(history.changes);
        default:
            return shifted(plane);
    }
}

template <unsigned kLanes>
[[gnu::always_inline]] inline void quantise(const Feature& feature, const uint8_t* __restrict values,
                                            uint8_t* __restrict levels) {
    if (feature.linear) {
        const uint8_t base = feature.thresholds[0];
        const auto top = static_cast<uint8_t>(feature.levels - 1);
        RANSACK_EACH_LANE(lane, kLanes) {
            const auto above = static_cast<uint8_t>((values[lane] > base ? values[lane] : base) - base);
            levels[lane] = above < top ? above : top;
        }
        return;
    }
    std::memset(levels, 0, kLanes);
    for (unsigned step = 0; step + 1 < feature.levels; ++step) {
        const uint8_t threshold = feature.thresholds[step];
        RANSACK_EACH_LANE(lane, kLanes) levels[lane] += values[lane] >= threshold ? 1 : 0;
    }
}

template <unsigned kLanes>
[[gnu::always_inline]] inline void row_contexts(const ContextRule& rule, const LaneHistory& history, const Tile& tile,
                                                size_t row, uint16_t* __restrict out) {
    alignas(64) uint16_t contexts[kLanes] = {};
    for (unsigned f = 0; f < rule.feature_count; ++f) {
        const Feature& feature = rule.features[f];
        alignas(64) uint8_t values[kLanes];
        alignas(64) uint8_t levels[kLanes];
        read_feature<kLanes>(feature, history, feature.source < kFirstPlane ? nullptr : tile.planes[f] + row * kLanes,
                             values);
        quantise<kLanes>(feature, values, levels);
        const uint16_t radix = feature.levels;
        RANSACK_EACH_LANE(lane, kLanes) contexts[lane] = static_cast<uint16_t>(contexts[lane] * radix + levels[lane]);
    }
    std::memcpy(out, contexts, sizeof contexts);
}

inline unsigned sources_in_use(const ContextRule& rule) {
    unsigned sources = 0;
    for (unsigned f = 0; f < rule.feature_count; ++f) {
        if (rule.features[f].source < kHistorySources) sources |= 1U << rule.features[f].source;
    }
    return sources;
}

template <unsigned kLanes>
[[gnu::always_inline]] inline void remember(LaneHistory& __restrict history, unsigned sources,
                                            const uint8_t* __restrict symbols) {
    const uint8_t* last = history.recent[0];
    if ((sources & 1U << kAverage) != 0) {
        RANSACK_EACH_LANE(lane, kLanes) history.average[lane] += last[lane] - (history.average[lane] >> 4);
    }
    if ((sources & 1U << kChanges) != 0) {
        RANSACK_EACH_LANE(lane, kLanes) {
            history.changes[lane] = (history.changes[lane] >> 1) | (symbols[lane] != last[lane] ? 0x80 : 0);
        }
    }
    std::memcpy(history.recent[2], history.recent[1], kLanes);
    std::memcpy(history.recent[1], history.recent[0], kLanes);
    std::memcpy(history.recent[0], symbols, kLanes);
}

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

inline void tile_contexts(const ContextRule& rule, LaneHistory& history, const Tile& tile, const uint8_t* symbols,
                          uint16_t* contexts) {
    const unsigned sources = sources_in_use(rule);
    with_lanes(rule.lanes, [&](auto lanes) {
        constexpr unsigned kLanes = decltype(lanes)::kValue;
        for (size_t row = 0; row < tile.rows; ++row) {
            row_contexts<kLanes>(rule, history, tile, row, contexts + row * kLanes);
            remember<kLanes>(history, sources, symbols + row * kLanes);
        }
    });
}

// Stops a compiler from turning a loop of look-ups into gathers or chains of inserts.
inline uint32_t in_register(uint32_t value) {
    asm("" : "+r"(value));
    return value;
}

template <class Steps>
uint8_t* encode_rows(const ContextTables& tables, unsigned lanes, size_t rows, const uint16_t* contexts,
                     const uint8_t* symbols, uint32_t* states, uint8_t* out) {
    // Several rows are looked up before any is coded, so that the stores have landed when vectors load them.
    constexpr size_t kBatch = 512;
    constexpr std::ptrdiff_t kAhead = -3 * static_cast<std::ptrdiff_t>(kBatch);
    alignas(64) uint32_t entries[kBatch];
    const uint16_t* const map = tables.map;
    const uint32_t* const all_entries = tables.entries;
    const unsigned bits = tables.bits;
    for (size_t end = rows * lanes; end > 0;) {
        const size_t begin = end > kBatch ? end - kBatch : 0;
        for (size_t at = 0; at < end - begin; at += 16) {
            const uint16_t* const context = contexts + begin + at;
            const uint8_t* const symbol = symbols + begin + at;
            prefetch(context, 2 * kAhead);
            prefetch(symbol, kAhead);
#pragma GCC unroll 16
            for (size_t i = 0; i < 16; ++i)
                entries[at + i] = in_register(all_entries[size_t{map[context[i]]} + symbol[i]]);
        }
        for (size_t at = end - begin; at > 0;) {
            at -= Steps::kWidth;
            out = Steps::push(entries + at, bits, states + (at & (lanes - 1)), out);
        }
        end = begin;
    }
    return out;
}

template <class Steps>
const uint8_t* decode_rows(const ContextRule& rule, LaneHistory& history, const Tile& tile, const ContextTables& tables,
                           uint32_t* states, const uint8_t* in, const uint8_t* end, uint8_t* symbols) {
    const unsigned sources = sources_in_use(rule);
    return with_lanes(rule.lanes, [&](auto lanes) {
        constexpr unsigned kLanes = decltype(lanes)::kValue;
        const ContextTables own = tables;
        const uint8_t* at = in;
        for (size_t row = 0; row < tile.rows && at <= end; ++row) {
            alignas(64) uint16_t contexts[kLanes];
            alignas(64) uint16_t firsts[kLanes];
            alignas(64) uint32_t slots[kLanes];
            alignas(64) uint8_t decoded[kLanes];
            alignas(64) uint32_t entries[kLanes];
            prefetch(at, 1024);
            row_contexts<kLanes>(rule, history, tile, row, contexts);
            for (unsigned lane = 0; lane < kLanes; ++lane) slots[lane] = states[lane] & ((1U << own.bits) - 1);
#pragma GCC unroll 8
            for (unsigned lane = 0; lane < kLanes; ++lane) {
                const size_t first = own.map[contexts[lane]];
                decoded[lane] = static_cast<uint8_t>(in_register(own.owners[(first << own.spread) + slots[lane]]));
                firsts[lane] = static_cast<uint16_t>(first);
            }
#pragma GCC unroll 8
            for (unsigned lane = 0; lane < kLanes; ++lane)
                entries[lane] = in_register(own.entries[size_t{firsts[lane]} + decoded[lane]]);
            std::memcpy(symbols + row * kLanes, decoded, kLanes);
            remember<kLanes>(history, sources, decoded);
            for (unsigned lane = 0; lane < kLanes; lane += Steps::kWidth) {
                at = Steps::pop(entries + lane, own.bits, states + lane, at);
            }
        }
        return at;
    });
}

template <class Steps>
void transpose_blocks(const uint8_t* from, size_t from_stride, uint8_t* to, size_t to_stride, size_t height,
                      size_t width) {
    for (size_t y = 0; y < height; y += 16) {
        for (size_t x = 0; x < width; x += 16) {
            Steps::transpose(from + y * from_stride + x, from_stride, to + x * to_stride + y, to_stride);
        }
    }
}

template <class Steps>
uint32_t price_tables(const SymbolWeight* weights, size_t count, const uint32_t* lengths, unsigned tables,
                      uint32_t* prices) {
    using Lanes = typename Steps::Lanes;
    constexpr unsigned kVectors = 32 * sizeof(uint32_t) / sizeof(Lanes);
    for (unsigned first = 0; first < tables; first += 32) {
        Lanes sums[kVectors] = {};
        for (size_t i = 0; i < count; ++i) {
            const auto* row = reinterpret_cast<const Lanes*>(lengths + weights[i].symbol * kLengthStride + first);
            for (unsigned v = 0; v < kVectors; ++v) sums[v] += row[v] * uint32_t{weights[i].weight};
        }
        std::memcpy(prices + first, sums, sizeof sums);
    }
    uint32_t least = ~0U;
    for (unsigned t = 0; t < tables; ++t) {
        const uint32_t tagged = (prices[t] & ~0xffU) | t;
        least = tagged < least ? tagged : least;
    }
    return least;
}

#undef RANSACK_EACH_LANE

// Interleaving row i with row i + 8 rotates the eight bits of a byte's (row, column) address by one place, so four
// rounds swap row and column. Zip::low and Zip::high interleave the bytes of two vectors' halves.
template <class Zip>
[[gnu::always_inline]] inline void transpose_by_zipping(const uint8_t* from, size_t from_stride, uint8_t* to,
                                                        size_t to_stride) {
    typename Zip::Vector rows[16];
    typename Zip::Vector next[16];
    for (size_t y = 0; y < 16; ++y) std::memcpy(&rows[y], from + y * from_stride, 16);
#pragma GCC unroll 4
    for (int round = 0; round < 4; ++round) {
        for (size_t y = 0; y < 8; ++y) {
            next[2 * y] = Zip::low(rows[y], rows[y + 8]);
            next[2 * y + 1] = Zip::high(rows[y], rows[y + 8]);
        }
        for (size_t y = 0; y < 16; ++y) rows[y] = next[y];
    }
    for (size_t y = 0; y < 16; ++y) std::memcpy(to + y * to_stride, &rows[y], 16);
}

template <class Steps>
constexpr ContextLoops kContextLoops = {transpose_blocks<Steps>, tile_contexts, encode_rows<Steps>, decode_rows<Steps>,
                                        price_tables<Steps>};

}  // namespace
}  // namespace ransack::kernels
