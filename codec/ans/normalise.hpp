// Turns counts into frequencies with a given total.
#pragma once

#include <cstdint>
#include <span>

namespace ransack::ans {

inline constexpr std::uint32_t kMaxTotal = std::uint32_t{1} << 24;

// Fills `frequencies`, which is as long as `counts` and does not overlap it, so that they sum to `total` and code the
// counted symbols in the fewest bits, give or take one. A frequency is 0 exactly where the count is; if all counts are
// 0, so are all frequencies. Integer arithmetic only: every machine gets the same result.
//
// Throws invalid_argument when more than `total` counts are non-zero, or `total` is above kMaxTotal.
void normalise(std::span<const std::uint32_t> counts, std::uint32_t total, std::span<std::uint32_t> frequencies);

}  // namespace ransack::ans
