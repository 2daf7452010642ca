// The forms that a list of 32-bit numbers can take, and the arithmetic that its encoder and decoder share.
#pragma once

#include <bit>
#include <cstdint>

namespace ransack::columns {

// Stored in archives. The first five subtract a base; the rest are transforms around further lists.
enum class NumberForm : std::uint8_t {
    same,     // the base alone
    small,    // a byte each
    capped,   // a byte each, and a list of what exceeds 254
    buckets,  // a logarithmic bucket each, and raw bits
    sliced,   // the top eight bits, and the rest raw
    zigzag,   // signs folded into the lowest bit
    delta,    // differences from the number before
    ranked,   // the distinct numbers in order, and a rank each
    repeats,  // how far back each last occurred, and those that are new
    split,    // all but the low byte, then the low byte given the next
};

// Transforms nest no deeper.
inline constexpr unsigned kMaxNumberDepth = 8;

inline std::uint32_t zigzag(std::uint32_t value) { return value << 1 ^ (0 - (value >> 31)); }
inline std::uint32_t unzigzag(std::uint32_t value) { return value >> 1 ^ (0 - (value & 1)); }

// A bucket is a number's four leading bits and its length, so numbers below 16 are their own buckets.
inline constexpr unsigned kBucketCount = 240;
inline unsigned raw_bits_of(std::uint32_t value) { return 28 - std::countl_zero(value | 8); }
inline unsigned bucket_of(std::uint32_t value) { return 8 * raw_bits_of(value) + (value >> raw_bits_of(value)); }
constexpr unsigned raw_bits_in(unsigned bucket) { return bucket < 16 ? 0 : bucket / 8 - 1; }
constexpr std::uint32_t bucket_floor(unsigned bucket) {
    return (bucket - 8 * raw_bits_in(bucket)) << raw_bits_in(bucket);
}

}  // namespace ransack::columns
