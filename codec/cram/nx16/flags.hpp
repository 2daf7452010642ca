// The first byte of an Nx16 stream.
#pragma once

#include <cstdint>

#include "ans/interleaved.hpp"

namespace ransack::cram::nx16 {

inline constexpr std::uint8_t kOrder1 = 1;
inline constexpr std::uint8_t kReserved = 2;
inline constexpr std::uint8_t kWide = 4;  // N32
inline constexpr std::uint8_t kStripe = 8;
inline constexpr std::uint8_t kNoSize = 16;
inline constexpr std::uint8_t kCat = 32;
inline constexpr std::uint8_t kRle = 64;
inline constexpr std::uint8_t kPack = 128;

constexpr ans::Layout layout_of(std::uint8_t flags) {
    return (flags & kWide) != 0 ? ans::Layout::wide : ans::Layout::four_by_16;
}

}  // namespace ransack::cram::nx16
