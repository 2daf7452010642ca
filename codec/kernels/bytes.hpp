// Loops over bytes: counting, and the transforms around the entropy coders.
// None touches memory outside its arguments, except where a comment grants kByteSlack.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/registry.hpp"

namespace ransack::kernels {

inline constexpr std::size_t kByteSlack = 64;

// A set of byte values, laid out so that a 16-entry shuffle by the low nibble finds a value's bit.
struct ByteSet {
    std::uint8_t rows[2][16] = {};
};

static inline void insert(ByteSet& set, unsigned value) { set.rows[value >> 7][value & 15] |= 1U << (value >> 4 & 7); }

static inline bool contains(const ByteSet& set, unsigned value) {
    return (set.rows[value >> 7][value & 15] >> (value >> 4 & 7) & 1) != 0;
}

// Run-length coding turns each run of a listed symbol into one literal and its length less one, as a uint7.
// All other bytes are literals as they stand.
struct RunWriter {
    std::uint8_t* literals;
    std::uint8_t* lengths;
};

struct RunReader {
    const std::uint8_t* literals;
    const std::uint8_t* literals_end;
    const std::uint8_t* lengths;
    const std::uint8_t* lengths_end;
};

// Writes seven bits a byte, highest first, with the top bit set on all but the last.
static inline std::uint8_t* write_uint7(std::uint8_t* out, std::uint32_t value) {
    if (value >= 0x80) [[unlikely]] {
        for (int shift = (31 - __builtin_clz(value)) / 7 * 7; shift > 0; shift -= 7) *out++ = value >> shift | 0x80;
    }
    *out++ = value & 0x7f;
    return out;
}

// Two different values in neighbouring bytes, of which only the bits of `mask` count.
struct BytePair {
    std::uint8_t first;
    std::uint8_t second;
    std::uint8_t mask;
};

struct ByteKernels {
    // Adds the values that occur to `set`.
    void (*find_symbols)(const std::uint8_t* data, std::size_t size, ByteSet& set);

    // Adds to 256 counts. Bit g of `octets` must be set if any value from 8g to 8g + 7 occurs.
    void (*count)(const std::uint8_t* data, std::size_t size, std::uint32_t octets, std::uint32_t* counts);

    // Lists the places of the non-zero ones among at most 256 counts, and returns how many. `places` has kByteSlack.
    std::size_t (*list_nonzero)(const std::uint32_t* counts, std::size_t size, std::uint8_t* places);

    // out[i] = map[in[i]], in place if need be. It is quickest where most of the map's 256 entries are 0.
    void (*translate)(const std::uint8_t* in, std::size_t size, const std::uint8_t* map, std::uint8_t* out);

    // out[i] = map[in[i] & 15], in place if need be.
    void (*translate_nibbles)(const std::uint8_t* in, std::size_t size, const std::uint8_t* map, std::uint8_t* out);

    // out[i] = first[i] * width + second[i], which must fit.
    void (*pair_bytes)(const std::uint8_t* first, const std::uint8_t* second, std::size_t size, unsigned width,
                       std::uint8_t* out);
    void (*pair_words)(const std::uint8_t* first, const std::uint8_t* second, std::size_t size, unsigned width,
                       std::uint16_t* out);

    // to[column * to_stride + row] = from[row * from_stride + column].
    void (*transpose)(const std::uint8_t* from, std::size_t from_stride, std::size_t rows, std::size_t columns,
                      std::uint8_t* to, std::size_t to_stride);

    // `size` values of 1, 2 or 4 bits each, packed from the low end of each byte. `symbols` has 16 entries.
    void (*pack)(const std::uint8_t* values, std::size_t size, unsigned bits, std::uint8_t* out);
    void (*unpack)(const std::uint8_t* in, std::size_t size, unsigned bits, const std::uint8_t* symbols,
                   std::uint8_t* out);

    // Copies the first byte of every run, and returns how many. `out` has room for size + kByteSlack.
    std::size_t (*run_heads)(const std::uint8_t* data, std::size_t size, std::uint8_t* out);

    // Each of the two outputs has room for size + kByteSlack. Returns their ends.
    RunWriter (*split_runs)(const std::uint8_t* data, std::size_t size, const ByteSet& listed, RunWriter out);

    // False unless the literals and the lengths give exactly `size` bytes. The literals have kByteSlack.
    bool (*expand_runs)(RunReader in, const ByteSet& listed, std::uint8_t* out, std::size_t size);

    // For each place where the pair occurs, lists how often its first value came before, and returns how many places
    // there were. `data` has kByteSlack, and `ranks` has room for size / 2 + 2.
    std::size_t (*rank_pairs)(const std::uint8_t* data, std::size_t size, BytePair pair, std::uint32_t* ranks);
};

template <>
const ByteKernels& implementation<ByteKernels, Isa::scalar>();
template <>
const ByteKernels& implementation<ByteKernels, Isa::avx2>();
template <>
const ByteKernels& implementation<ByteKernels, Isa::avx512>();
template <>
const ByteKernels& implementation<ByteKernels, Isa::neon>();

}  // namespace ransack::kernels
