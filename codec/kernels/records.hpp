// The loops that run over every base or byte of a page's records.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/registry.hpp"

namespace ransack::kernels {

// Planes for groups of two or four qualities, from the bases' cycles. These numbers are stored in archives.
enum GroupPlane : std::uint8_t {
    kGroupBases = 2,     // two bits each for the bases at -1, 0, 1 and 2, the first lowest
    kGroupRepeats = 3,   // bit j, below twice the group's size: whether the base at j equals the one before
    kGroupStatuses = 4,  // bit j: whether the base at j is N or replaced; bit 4: whether the first is loose
};

// Unless it says otherwise, each may read 64 bytes on either side of an input, and overwrite 32 after its output.
struct RecordLoops {
    // Writes a record's packed bases and then its qualities, reversed if asked, and returns their end. `bases` has
    // BAM's codes in its low four bits, and `pad` follows them if their number is odd.
    std::uint8_t* (*put_read)(const std::uint8_t* bases, const std::uint8_t* qualities, std::size_t length,
                              std::uint8_t pad, bool reversed, std::uint8_t* out);

    // Whether the low four bits of each byte agree.
    bool (*same_bases)(const std::uint8_t* bases, const std::uint8_t* reference, std::size_t length);

    // A read's cycles (see columns/models/cycles.hpp) from its bases.
    void (*cycles)(const std::uint8_t* bases, std::size_t length, bool reversed, std::uint8_t* out);

    // A byte for each of `count` groups of `size` bases.
    void (*group_plane)(GroupPlane plane, unsigned size, const std::uint8_t* cycles, std::size_t count,
                        std::uint8_t* out);

    // XXH3, 64 bits, seed 0. It reads nothing but the data.
    std::uint64_t (*checksum)(const std::uint8_t* data, std::size_t size);
};

template <>
const RecordLoops& implementation<RecordLoops, Isa::scalar>();
template <>
const RecordLoops& implementation<RecordLoops, Isa::avx2>();
template <>
const RecordLoops& implementation<RecordLoops, Isa::avx512>();
template <>
const RecordLoops& implementation<RecordLoops, Isa::neon>();

}  // namespace ransack::kernels
