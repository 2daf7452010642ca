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
// Order 1 has keys[k * kSearchContexts + context], with ranks for both context and label; short rows repeat a key.
inline constexpr unsigned kSearchContexts = 16;

struct DecodeTable {
    unsigned bits;
    const Entry* slots;  // [context << bits | slot], for the loops that load
    const std::uint32_t* keys;
    unsigned key_count;           // a context
    const std::uint8_t* symbols;  // by rank, kSearchContexts of them
};

struct Decoder {
    alignas(64) std::uint32_t states[kWideLanes];
    alignas(64) std::uint32_t contexts[kWideLanes];  // the last symbols; their ranks in a search
    const std::uint8_t* in;
};

// Encoders take the last round first.
template <class Index>
using EncodeLoop = void (*)(const Index* input, std::size_t rounds, const EncodeTable& table, Encoder& encoder);
using DecodeLoop = void (*)(const DecodeTable& table, Decoder& decoder, std::uint8_t* out, std::size_t rounds);

struct LaneLoops {
    EncodeLoop<std::uint8_t> encode_bytes;
    EncodeLoop<std::uint16_t> encode_words;
    DecodeLoop decode[2];  // by order
};

struct Search {
    DecodeLoop decode = nullptr;
    unsigned max_keys = 0;  // beyond this, loads are quicker
    unsigned max_contexts = 0;
};

struct RansKernels {
    LaneLoops four_by_8;
    LaneLoops four_by_16;
    LaneLoops wide;    // 32 lanes by 16 bits
    Search search[2];  // by order, for 32 lanes

    // Gives each of 2^bits slots the last entry that starts at or before it. Writes up to kFillSlack slots more.
    void (*fill_slots)(const Entry* entries, std::size_t count, unsigned bits, Entry* slots);
};

inline constexpr std::size_t kFillSlack = 64;

template <>
const RansKernels& implementation<RansKernels, Isa::scalar>();
template <>
const RansKernels& implementation<RansKernels, Isa::avx2>();
template <>
const RansKernels& implementation<RansKernels, Isa::avx512>();
template <>
const RansKernels& implementation<RansKernels, Isa::neon>();

}  // namespace ransack::kernels
