// The loops of CRAM's interleaved rANS coders. They work in rounds of one symbol a lane, on symbols in coding order,
// and check nothing: ans/interleaved.hpp builds their tables, orders their symbols and gives them room.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/registry.hpp"

namespace ransack::kernels {

inline constexpr unsigned kWideLanes = 32;

// A state lies in [floor, 2^31), and moves to and from the stream in units of 8 or 16 bits.
inline constexpr std::uint32_t kFloor8 = 1U << 23;
inline constexpr std::uint32_t kFloor16 = 1U << 15;

// A round moves at most two bytes a lane. A loop may touch this many bytes past those that it moves.
inline constexpr std::size_t kStreamSlack = 64;

// A symbol's share of a table of 2^bits slots: complement << 20 | start << 8 | symbol. The complement is 2^bits less
// the frequency, so that a frequency of 4096 fits, and both directions become a product and two sums:
//   encode   x + start + complement * (x / frequency)
//   decode   x - start - complement * (x >> bits)
using Entry = std::uint32_t;

static inline Entry make_entry(std::uint32_t complement, std::uint32_t start, std::uint32_t symbol) {
    return complement << 20 | start << 8 | symbol;
}
static inline std::uint32_t complement_of(Entry entry) { return entry >> 20; }
static inline std::uint32_t start_of(Entry entry) { return entry >> 8 & 0xfff; }
static inline std::uint8_t symbol_of(Entry entry) { return static_cast<std::uint8_t>(entry); }

// An entry spelt out for the four-lane encoders, which take x / frequency as the high half of x * reciprocal.
struct EncodeStep {
    std::uint32_t limit;  // a state this large sheds a unit first
    std::uint16_t complement;
    std::uint16_t bias;
};

// The arrays are indexed by the input: a byte in order 0, a pair of ranks in order 1.
struct EncodeTable {
    unsigned bits;
    unsigned first;  // the input lies in [first, last]
    unsigned last;
    const Entry* entries;              // at least 256
    const std::uint64_t* reciprocals;  // four lanes only
    const EncodeStep* steps;           // four lanes only
};

struct Encoder {
    alignas(64) std::uint32_t states[kWideLanes];
    std::uint8_t* out;  // moves down
};

// With few symbols, a search in registers is quicker than a load. A symbol's key is
//   (start << (32 - bits)) - (label << 12 | complement),
// so (x << (32 - bits)) - key holds slot - start above the label and the complement. That difference wraps for symbols
// that start past the slot, so the slot's own symbol has the least. Order 0 has a key a symbol, labelled by the symbol.
// Order 1 has keys[k * kSearchContexts + context], with ranks for both context and label; rows repeat their last key
// up to the search's max_keys.
inline constexpr unsigned kSearchContexts = 16;

// Bytes that filling a table may write past its slots.
inline constexpr std::size_t kFillSlack = 128;

// Order 0 for four lanes: by slot, with nothing to unpack. A bias is the slot less its symbol's start.
struct FlatTable {
    // The last term puts a slot's three values in different cache banks, so that they load in one cycle.
    static constexpr std::size_t kLength = 4096 + kFillSlack + 12;

    std::uint16_t frequencies[kLength];
    std::uint16_t biases[kLength];
    std::uint16_t symbols[kLength];
};

// A context's table in two levels: slot to symbol, and symbol to range. It takes a second load, but a quarter of the
// cache.
struct CompactRow {
    struct {
        std::uint16_t complement;
        std::uint16_t start;
    } ranges[256];
    // 2^bits symbols follow.
};

// The padding takes what filling writes past the symbols, and keeps the rows' ranges from sharing cache sets.
static constexpr std::size_t compact_row_bytes(unsigned bits) {
    return sizeof(CompactRow) + (std::size_t{1} << bits) + 64;
}

// Each loop reads one of the four forms.
struct DecodeTable {
    unsigned bits;
    const Entry* slots;  // [context << bits | slot]
    const FlatTable* flat;
    const std::uint8_t* compact_rows;  // by context
    const std::uint32_t* keys;
    unsigned key_count;           // a context
    const std::uint8_t* symbols;  // by rank, kSearchContexts of them
};

struct Decoder {
    alignas(64) std::uint32_t states[kWideLanes];
    alignas(64) std::uint32_t contexts[kWideLanes];  // the last symbols; their ranks in a search
    const std::uint8_t* in;
};

// There is at least one round. Encoders take the last first.
template <class Index>
using EncodeLoop = void (*)(const Index* input, std::size_t rounds, const EncodeTable& table, Encoder& encoder);
using DecodeLoop = void (*)(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds);

struct EncodeLoops {
    EncodeLoop<std::uint8_t> bytes;
    EncodeLoop<std::uint16_t> words;
};

struct FourLaneLoops {
    struct {
        EncodeLoops encode;
        DecodeLoop flat;     // order 0
        DecodeLoop slots;    // order 1
        DecodeLoop compact;  // order 1
    } by_8, by_16;
};

struct Search {
    DecodeLoop decode = nullptr;
    unsigned max_keys = 0;  // beyond this, loads are quicker
    unsigned max_contexts = 0;
};

// Each gives all 2^bits slots to the last of a row's entries that starts at or before them.
struct Fillers {
    void (*slots)(const Entry* entries, std::size_t count, unsigned bits, Entry* slots);
    void (*symbols)(const Entry* entries, std::size_t count, unsigned bits, std::uint8_t* symbols);
    void (*flat)(const Entry* entries, std::size_t count, FlatTable& table);
};

struct RansKernels {
    const FourLaneLoops* four_lanes;
    EncodeLoops wide_encode;
    DecodeLoop wide_decode[2];  // by order, from slots
    Search wide_search[2];      // by order, from keys
    Fillers fill;
};

template <>
const RansKernels& implementation<RansKernels, Isa::scalar>();
template <>
const RansKernels& implementation<RansKernels, Isa::avx2>();
template <>
const RansKernels& implementation<RansKernels, Isa::avx512>();
template <>
const RansKernels& implementation<RansKernels, Isa::neon>();

}  // namespace ransack::kernels
