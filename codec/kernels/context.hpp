// The inner loops of the archive's context coder. They work on rows: one symbol from each of 16 to 128 lanes.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ransack::kernels {

inline constexpr unsigned kMaxContextLanes = 128;
inline constexpr unsigned kMaxFeatures = 8;
inline constexpr unsigned kMaxThresholds = 15;
inline constexpr std::uint32_t kContextLowerBound = 1U << 15;

// Where a feature takes its value from. These numbers are stored in archives.
enum FeatureSource : std::uint8_t {
    kPrevious,    // the lane's last symbol
    kSecondLast,  // the one before that
    kEarlierMax,  // the larger of the second and third last
    kAverage,     // of the symbols before the last, times 16; each step keeps 15/16 of it
    kChanges,     // a bit for each of the last eight steps, set if the symbol changed; the latest is highest
    kHistorySources,
    kFirstPlane = 16,  // side information from the caller, a byte a symbol
};

// value = (source >> shift) & mask. Its level is the number of thresholds that it reaches or, when `linear`, the value
// less thresholds[0], clamped to [0, levels).
struct Feature {
    std::uint8_t source;
    std::uint8_t shift;
    std::uint8_t mask;
    bool linear;
    std::uint16_t levels;
    std::uint8_t thresholds[kMaxThresholds];
};

// A context is the features' levels read as one number, the first feature most significant. It fits 16 bits.
struct ContextRule {
    unsigned lanes;
    unsigned feature_count;
    Feature features[kMaxFeatures];
};

// All zero before the first row. The average and the changes are kept up only for a rule that reads them.
struct alignas(64) LaneHistory {
    std::uint8_t rows[kHistorySources][kMaxContextLanes];  // by source; that of kAverage is unused
    std::uint16_t average[2][kMaxContextLanes / 2];        // of the even lanes, and of the odd ones
};

// Some consecutive rows, each `lanes` bytes long. planes[f] is set for each feature f that reads a plane.
struct Tile {
    std::size_t rows;
    const std::uint8_t* planes[kMaxFeatures];
};

// A symbol's entry, frequency << 16 | start, is entries[its cell]. A table's frequencies sum to 1 << bits.
struct EncodingTables {
    const std::uint32_t* entries;
    unsigned bits;
};

inline constexpr unsigned kGuessBits = 7;
inline constexpr unsigned kFewContexts = 16;

// An entry is ((1 << bits) - frequency) << 20 | start << 8 | symbol. All the tables' slots would not stay in cache, so
// each run of slots has a guess, the entry of its middle slot, and only a wrong guess goes on to `owners`.
struct DecodingTables {
    const std::uint16_t* map;           // from context to table << kGuessBits
    const std::uint32_t* guesses;       // at [map[context] + the slot's top kGuessBits]
    const std::uint8_t* const* owners;  // b = owners[table][slot] leads to the entry 256 - b entries before slot 0
    unsigned count;                     // of tables
    unsigned bits;
    unsigned contexts;
    const std::uint32_t* commonest;  // for each of the first kFewContexts: the entry of its most frequent symbol
};

inline constexpr std::size_t kLengthStride = 256 + 16;  // not a power of two, so that rows spread over the cache

// A symbol and how often a context saw it.
struct SymbolWeight {
    std::uint16_t symbol;
    std::uint16_t weight;
};

struct ContextLoops {
    // The context of each of a tile's symbols.
    void (*contexts)(const ContextRule& rule, LaneHistory& history, const Tile& tile, const std::uint8_t* symbols,
                     std::uint16_t* contexts);

    // Codes rows from last to first, and returns the new `out`, which moves down by at most two bytes a symbol. It may
    // overwrite 32 bytes below that.
    std::uint8_t* (*encode)(const EncodingTables& tables, unsigned lanes, std::size_t rows, const std::uint16_t* cells,
                            std::uint32_t* states, std::uint8_t* out);

    // Returns the new `in`, stopping early once that passes `end`, beyond which it reads 2 * lanes + 32 bytes at most.
    const std::uint8_t* (*decode)(const ContextRule& rule, LaneHistory& history, const Tile& tile,
                                  const DecodingTables& tables, std::uint32_t* states, const std::uint8_t* in,
                                  const std::uint8_t* end, std::uint8_t* symbols);

    // Planes from two-bit base codes, which are the low bits of `cycles`. Both read from two bytes before those to 67
    // after, and may overwrite 63 bytes after `out`. four_bases packs the codes at -2 to +1, the first lowest.
    // surroundings sets bit k if the code at k - 2 equals the next, and moves a byte's own bits 2 to 4 up by two.
    void (*four_bases)(const std::uint8_t* cycles, std::size_t size, std::uint8_t* out);
    void (*surroundings)(const std::uint8_t* cycles, std::size_t size, std::uint8_t* out);

    // For each table t, prices[t] = the sum of weight * lengths[symbol * kLengthStride + t]. Returns the least of
    // prices[t] / 256 * 256 + t. `tables` is a multiple of 32, and `lengths` is aligned to 64 bytes.
    std::uint32_t (*price)(const SymbolWeight* weights, std::size_t count, const std::uint32_t* lengths,
                           unsigned tables, std::uint32_t* prices);
};

}  // namespace ransack::kernels
