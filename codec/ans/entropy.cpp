#include "ans/entropy.hpp"

namespace ransack::ans {
namespace {

// Squaring a number in [1, 2) doubles its logarithm, so each squaring yields the logarithm's next binary digit.
constexpr std::array<std::uint32_t, 257> make_log2_table() {
    std::array<std::uint32_t, 257> table{};
    for (std::uint32_t i = 0; i < 256; ++i) {
        std::uint64_t x = std::uint64_t{256 + i} << 22;  // 30 fractional bits
        std::uint32_t digits = 0;
        for (int digit = 0; digit <= kCostShift; ++digit) {
            x = (x * x) >> 30;
            const auto carry = static_cast<std::uint32_t>(x >> 31);
            digits = 2 * digits + carry;
            x >>= carry;
        }
        table[i] = (digits + 1) / 2;
    }
    table[256] = kBit;
    return table;
}

}  // namespace

constinit const std::array<std::uint32_t, 257> kLog2Table = make_log2_table();

std::uint64_t entropy_cost(std::span<const std::uint32_t> counts) {
    std::uint32_t total = 0;
    std::uint64_t parts = 0;
    for (const std::uint32_t count : counts) {
        if (count == 0) continue;
        total += count;
        parts += weighted_log2(count);
    }
    return weighted_log2(total) - parts;
}

std::uint64_t coded_cost(std::span<const std::uint32_t> counts, std::span<const std::uint32_t> frequencies,
                         unsigned bits) {
    std::uint64_t cost = 0;
    for (std::size_t i = 0; i < counts.size(); ++i) {
        if (counts[i] != 0) cost += counts[i] * (bits * kBit - log2_cost(frequencies[i]));
    }
    return cost;
}

}  // namespace ransack::ans
