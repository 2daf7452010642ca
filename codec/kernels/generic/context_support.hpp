// The loops around the context coder: making planes of bases, and pricing tables.
#pragma once

#include <cstring>

#include "kernels/context.hpp"

namespace ransack::kernels {
namespace {  // NOLINT(misc-definitions-in-headers): each instruction set needs its own copy

using std::size_t;
using std::uint32_t;
using std::uint8_t;

// Calls make(bytes), where bytes(offset) loads a vector at that offset from the place in hand. The shifts that follow
// are of 32-bit lanes, which every instruction set has; masks keep the bytes apart.
template <class Steps, class Make>
inline void make_plane(const uint8_t* cycles, size_t size, uint8_t* out, Make make) {
    using Lanes = typename Steps::Lanes;
    for (size_t at = 0; at < size; at += sizeof(Lanes)) {
        const Lanes made = make([&](int offset) {
            Lanes bytes;
            std::memcpy(&bytes, cycles + at + offset, sizeof bytes);
            return bytes;
        });
        std::memcpy(out + at, &made, sizeof made);
    }
}

template <class Steps>
void four_bases(const uint8_t* cycles, size_t size, uint8_t* out) {
    make_plane<Steps>(cycles, size, out, [](auto bytes) {
        const auto codes = [&](int offset) { return bytes(offset) & 0x03030303; };
        return codes(-2) | codes(-1) << 2 | codes(0) << 4 | codes(1) << 6;
    });
}

template <class Steps>
void surroundings(const uint8_t* cycles, size_t size, uint8_t* out) {
    make_plane<Steps>(cycles, size, out, [](auto bytes) {
        const auto repeats = [&](int offset) {
            const auto differences = bytes(offset) ^ bytes(offset + 1);
            return ~(differences | differences >> 1) & 0x01010101;
        };
        return repeats(-2) | repeats(-1) << 1 | repeats(0) << 2 | repeats(1) << 3 | (bytes(0) & 0x1c1c1c1c) << 2;
    });
}

template <class Steps>
uint32_t price_tables(const SymbolWeight* weights, size_t count, const uint32_t* lengths, unsigned tables,
                      uint32_t* prices) {
    using Lanes = typename Steps::Lanes;
    constexpr unsigned kVectors = 32 * sizeof(uint32_t) / sizeof(Lanes);
    for (unsigned first = 0; first < tables; first += 32) {
        Lanes sums[kVectors] = {};
        for (size_t i = 0; i < count; ++i) {
            const auto* row = reinterpret_cast<const Lanes*>(lengths + weights[i].symbol * kLengthStride + first);
            for (unsigned v = 0; v < kVectors; ++v) sums[v] += row[v] * uint32_t{weights[i].weight};
        }
        std::memcpy(prices + first, sums, sizeof sums);
    }
    uint32_t least = ~0U;
    for (unsigned t = 0; t < tables; ++t) {
        const uint32_t tagged = (prices[t] & ~0xffU) | t;
        least = tagged < least ? tagged : least;
    }
    return least;
}

}  // namespace
}  // namespace ransack::kernels
