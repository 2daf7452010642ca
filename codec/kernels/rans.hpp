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

// An entry spelt out for the four-lane encoders, which take x / frequency as x * reciprocal >> shift.
struct alignas(16) EncodeStep {
    std::uint32_t reciprocal;
    std::uint32_t limit;  // a state sheds a unit first if x >> bits is this large
    std::uint32_t complement;
    std::uint16_t start;
    std::uint16_t shift;
};

// The arrays are indexed by the input: a byte in order 0, a pair of ranks in order 1.
struct EncodeTable {
    unsigned bits;
    unsigned first;  // the input lies in [first, last]
    unsigned last;
    const Entry* entries;     // at least 256
    const EncodeStep* steps;  // four lanes only
};

struct Encoder {
    alignas(64) std::uint32_t states[kWideLanes];
    std::uint8_t* out;  // moves down
};

// With few symbols, a search in registers is quicker than a load. A symbol's key is
//   (start << (32 - bits)) - (label << key_label_shift | frequency),
// so (x << (32 - bits)) - key holds slot - start above the label and the frequency. That difference wraps for symbols
// that start past the slot, so the slot's own symbol has the least. Order 0 has a key a symbol, labelled by the symbol.
// Order 1 has keys[k * kSearchContexts + context], with ranks for both context and label; rows repeat their last key
// up to the search's max_keys.
inline constexpr unsigned kSearchContexts = 16;

// A key's frequency has 13 bits in order 1. In order 0 it has 12, so a single symbol is not searched for.
static constexpr unsigned key_label_shift(bool order1) { return order1 ? 13 : 12; }

// An entry as the 32-lane decoders' slots hold it. The symbol lies where it is the index of its row.
static inline std::uint32_t slot_of(Entry entry, unsigned bits) {
    return start_of(entry) << 20 | std::uint32_t{symbol_of(entry)} << bits | complement_of(entry);
}

// Bytes that filling a table may write past its slots.
inline constexpr std::size_t kFillSlack = 128;

// A flat row, for four lanes, has nothing to unpack. It is three arrays of 16 bits a slot: twice the frequency, twice
// the slot less its symbol's start, and a label. The last term puts a slot's three values in different cache banks.
static constexpr std::size_t flat_array_bytes(unsigned bits) { return (std::size_t{2} << bits) + kFillSlack + 24; }

// A label's low byte is the symbol. In order 1, the row for that symbol starts this many times the label into the
// table.
inline constexpr std::size_t kFlatLabelBytes = 8;

inline constexpr unsigned kRowGuessBits = 10;

// A context's table in two levels: slot to symbol, and symbol to range. It takes a second load, but far less cache.
// With 12 bits, four slots share the symbol of their first, and the few that lie past its range move on from it.
struct CompactRow {
    std::uint8_t guesses[(1 << kRowGuessBits) + 64];  // with room for filling, which also spreads rows over cache sets
    struct {
        std::uint16_t frequency;
        std::uint16_t start;
    } ranges[256];
    std::uint8_t successors[256];  // the last symbol is its own
};

// Each loop reads slots, rows or keys.
struct DecodeTable {
    unsigned bits;
    const Entry* slots;        // [context << bits | slot]
    const std::uint8_t* rows;  // flat, or compact by context
    const std::uint32_t* keys;
    unsigned key_count;           // a context
    const std::uint8_t* symbols;  // by rank, kSearchContexts of them
    bool units_are_rare;          // a hint, which changes no result
};

struct Decoder {
    alignas(64) std::uint32_t states[kWideLanes];
    alignas(64) std::uint32_t contexts[kWideLanes];  // the lanes' rows, as each loop names them; 0 at the start
    const std::uint8_t* in;
};

// There is at least one round. Encoders take the last first.
template <class Index>
using EncodeLoop = void (*)(const Index* input, std::size_t rounds, const EncodeTable& table, Encoder& encoder);
using DecodeLoop = void (*)(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds);

template <DecodeLoop kAt10, DecodeLoop kAt12>
static void by_bits(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds) {
    (table.bits == 10 ? kAt10 : kAt12)(table, decoder, out, rounds);
}

struct EncodeLoops {
    EncodeLoop<std::uint8_t> bytes;
    EncodeLoop<std::uint16_t> words;
};

struct FourLaneLoops {
    struct {
        EncodeLoops encode;
        DecodeLoop flat[2];  // by order
        DecodeLoop compact;  // order 1
    } by_8, by_16;
};

// Four streams of four lanes, such as stripes, have enough lanes between them for vectors. Their tables are slots.
inline constexpr unsigned kQuartet = 4;

struct QuartetStream {
    const DecodeTable* table;
    unsigned order;
    Decoder* decoder;
    std::uint8_t* out;
};

using QuartetLoop = void (*)(const QuartetStream* streams, std::size_t rounds);

struct Search {
    DecodeLoop decode = nullptr;
    unsigned max_keys = 0;  // beyond this, loads are quicker
    unsigned max_contexts = 0;
};

// Each gives all 2^bits slots to the last of a row's entries that starts at or before them. `label_tops`
// has the labels' high bytes, by symbol.
struct Fillers {
    void (*slots)(const Entry* entries, std::size_t count, unsigned bits, Entry* slots);
    void (*symbols)(const Entry* entries, std::size_t count, unsigned bits, std::uint8_t* symbols);
    void (*flat)(const Entry* entries, std::size_t count, unsigned bits, const std::uint8_t* label_tops,
                 std::uint8_t* row);
};

struct RansKernels {
    const FourLaneLoops* four_lanes;
    EncodeLoops wide_encode;
    DecodeLoop wide_decode[2];  // by order, from slots
    Search wide_search[2];      // by order, from keys
    QuartetLoop quartet;        // may be null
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
