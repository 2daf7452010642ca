// What the context coder's kernels share. Each instruction set compiles it with its own flags, and supplies a Steps
// class for what the compiler's vector types cannot say:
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

template <unsigned kBytes>
struct VectorsOf {
    // GCC drops a dependent vector_size from an alias, but not from a typedef.
    typedef uint8_t Bytes __attribute__((vector_size(kBytes)));
    typedef uint16_t Pairs __attribute__((vector_size(kBytes)));
};

// A row of kLanes, cut into the widest vectors that the instruction set has.
template <class Steps, unsigned kLanes>
struct Row {
    static constexpr unsigned kWidth = sizeof(typename Steps::Lanes) < kLanes ? sizeof(typename Steps::Lanes) : kLanes;
    static constexpr unsigned kVectors = kLanes / kWidth;
    using Bytes = typename VectorsOf<kWidth>::Bytes;
    using Pairs = typename VectorsOf<kWidth>::Pairs;

    template <class Visit>
    [[gnu::always_inline]] static void each(Visit visit) {
#pragma GCC unroll 8
        for (unsigned v = 0; v < kVectors; ++v) visit(v);
    }

    static Bytes get(const void* row, unsigned v) {
        Bytes bytes;
        std::memcpy(&bytes, static_cast<const uint8_t*>(row) + v * kWidth, kWidth);
        return bytes;
    }

    static void put(void* row, unsigned v, Bytes bytes) {
        std::memcpy(static_cast<uint8_t*>(row) + v * kWidth, &bytes, kWidth);
    }

    // Shifting pairs of bytes is exact once a mask has cleared what crosses from one into the other. Likewise, 16-bit
    // values are kept as those of the even lanes and those of the odd ones, which needs no shuffles.
    static Pairs even(Bytes bytes) { return Pairs(bytes) & 0xff; }
    static Pairs odd(Bytes bytes) { return Pairs(bytes) >> 8; }

    [[gnu::always_inline]] static void read(const Feature& feature, const LaneHistory& history, const uint8_t* plane,
                                            Bytes* values) {
        const unsigned shift = feature.shift & 7;
        if (feature.source == kAverage) {
            return each([&](unsigned v) {
                const Pairs low = Pairs(get(history.average[0], v)) >> shift & 0xff;
                values[v] = Bytes(low | Pairs(get(history.average[1], v)) >> shift << 8) & feature.mask;
            });
        }
        const uint8_t* source = feature.source >= kFirstPlane ? plane : history.rows[feature.source];
        const auto mask = static_cast<uint8_t>(feature.mask & 0xff >> shift);
        each([&](unsigned v) { values[v] = Bytes(Pairs(get(source, v)) >> shift) & mask; });
    }

    [[gnu::always_inline]] static void quantise(const Feature& feature, const Bytes* values, Bytes* levels) {
        if (feature.linear) {
            const Bytes base = Bytes{} + feature.thresholds[0];
            const Bytes top = Bytes{} + static_cast<uint8_t>(feature.levels - 1);
            return each([&](unsigned v) {
                const Bytes above = (values[v] > base ? values[v] : base) - base;
                levels[v] = above < top ? above : top;
            });
        }
        each([&](unsigned v) { levels[v] = Bytes{}; });
#pragma GCC unroll 1
        for (unsigned step = 0; step + 1 < feature.levels; ++step) {
            const Bytes threshold = Bytes{} + feature.thresholds[step];
            each([&](unsigned v) { levels[v] = values[v] >= threshold ? levels[v] + 1 : levels[v]; });
        }
    }

    [[gnu::always_inline]] static void contexts(const ContextRule& rule, const LaneHistory& history, const Tile& tile,
                                                size_t row, uint16_t* out) {
        Pairs evens[kVectors] = {};
        Pairs odds[kVectors] = {};
#pragma GCC unroll 1
        for (unsigned f = 0; f < rule.feature_count; ++f) {
            const Feature& feature = rule.features[f];
            Bytes values[kVectors];
            Bytes levels[kVectors];
            read(feature, history, feature.source < kFirstPlane ? nullptr : tile.planes[f] + row * kLanes, values);
            quantise(feature, values, levels);
            each([&](unsigned v) {
                evens[v] = evens[v] * feature.levels + even(levels[v]);
                odds[v] = odds[v] * feature.levels + odd(levels[v]);
            });
        }
        alignas(64) uint16_t halves[2][kLanes / 2];
        each([&](unsigned v) {
            put(halves[0], v, Bytes(evens[v]));
            put(halves[1], v, Bytes(odds[v]));
        });
        for (unsigned pair = 0; pair < kLanes / 2; ++pair) {
            const uint32_t both = halves[0][pair] | uint32_t{halves[1][pair]} << 16;
            std::memcpy(out + 2 * pair, &both, sizeof both);
        }
    }

    [[gnu::always_inline]] static void remember(LaneHistory& history, const uint8_t* symbols) {
        each([&](unsigned v) {
            const Bytes symbol = get(symbols, v);
            const Bytes last = get(history.rows[kPrevious], v);
            const Bytes second = get(history.rows[kSecondLast], v);
            const Pairs halves[2] = {even(last), odd(last)};
            for (unsigned half = 0; half < 2; ++half) {
                const auto average = Pairs(get(history.average[half], v));
                put(history.average[half], v, Bytes(average + halves[half] - (average >> 4)));
            }
            const Bytes earlier = Bytes(Pairs(get(history.rows[kChanges], v)) >> 1) & 0x7f;
            put(history.rows[kChanges], v, symbol == last ? earlier : earlier | 0x80);
            put(history.rows[kEarlierMax], v, last > second ? last : second);
            put(history.rows[kSecondLast], v, last);
            put(history.rows[kPrevious], v, symbol);
        });
    }
};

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
    with_lanes(rule.lanes, [&](auto lanes) {
        constexpr unsigned kLanes = decltype(lanes)::kValue;
        for (size_t row = 0; row < tile.rows; ++row) {
            prefetch(contexts + row * kLanes, 2048, 2 * kLanes);
            Row<Steps, kLanes>::contexts(rule, history, tile, row, contexts + row * kLanes);
            Row<Steps, kLanes>::remember(history, symbols + row * kLanes);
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
            Row<Steps, kLanes>::contexts(rule, history, tile, row, contexts);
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
            Row<Steps, kLanes>::remember(history, decoded);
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

// Calls make(bytes), where bytes(offset) loads a vector at that offset from the place in hand. The shifts that follow
// are of 32-bit lanes, which every instruction set has; masks keep the bytes apart.
template <class Steps, class Make>
inline void make_plane(const uint8_t* cycles, size_t size, uint8_t* out, Make make) {
    using Lanes = typename Steps::Lanes;
    for (size_t at = 0; at < size; at += sizeof(Lanes)) {
        const Lanes made = make([&](int offset) {
            Lanes bytes;
            std::memcpy(&bytes, cycles + at + offset, sizeof bytes);
            return bytes;
        });
        std::memcpy(out + at, &made, sizeof made);
    }
}

template <class Steps>
void four_bases(const uint8_t* cycles, size_t size, uint8_t* out) {
    make_plane<Steps>(cycles, size, out, [](auto bytes) {
        const auto codes = [&](int offset) { return bytes(offset) & 0x03030303; };
        return codes(-2) | codes(-1) << 2 | codes(0) << 4 | codes(1) << 6;
    });
}

template <class Steps>
void surroundings(const uint8_t* cycles, size_t size, uint8_t* out) {
    make_plane<Steps>(cycles, size, out, [](auto bytes) {
        const auto repeats = [&](int offset) {
            const auto differences = bytes(offset) ^ bytes(offset + 1);
            return ~(differences | differences >> 1) & 0x01010101;
        };
        return repeats(-2) | repeats(-1) << 1 | repeats(0) << 2 | repeats(1) << 3 | (bytes(0) & 0x1c1c1c1c) << 2;
    });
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
constexpr ContextLoops kContextLoops = {transpose_blocks<Steps>, tile_contexts<Steps>, encode_rows<Steps>,
                                        decode_rows<Steps>,      four_bases<Steps>,    surroundings<Steps>,
                                        price_tables<Steps>};

}  // namespace
}  // namespace ransack::kernels
