// Code lengths in fixed point. Encoders decide by these, so they use integers alone: every machine chooses alike.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>

namespace ransack::ans {

// A cost is a number of bits times kBit.
inline constexpr int kCostShift = 16;
inline constexpr std::uint64_t kBit = std::uint64_t{1} << kCostShift;
inline constexpr std::uint64_t kByte = 8 * kBit;

// log2(1 + i / 256) as a cost.
extern const std::array<std::uint32_t, 257> kLog2Table;

// log2(x) as a cost, for x >= 1, within 2^-15 of a bit.
inline std::uint32_t log2_cost(std::uint32_t x) {
    const int zeros = std::countl_zero(x);
    const std::uint32_t mantissa = x << zeros;
    const std::uint32_t index = (mantissa >> 23) & 0xff;
    const std::uint32_t between = (mantissa >> 7) & 0xffff;
    const std::uint32_t low = kLog2Table[index];
    return (static_cast<std::uint32_t>(31 - zeros) << kCostShift) + low +
           (((kLog2Table[index + 1] - low) * between + 0x8000) >> 16);
}

// x log2(x) as a cost; 0 for 0.
inline std::uint64_t weighted_log2(std::uint32_t x) { return std::uint64_t{x} * log2_cost(x | (x == 0 ? 1U : 0U)); }

// The cost of symbols with these counts under their own distribution. The counts sum to less than 2^32.
std::uint64_t entropy_cost(std::span<const std::uint32_t> counts);

// The cost of symbols with these counts under frequencies that sum to 2^bits.
std::uint64_t coded_cost(std::span<const std::uint32_t> counts, std::span<const std::uint32_t> frequencies,
                         unsigned bits);

}  // namespace ransack::ans
