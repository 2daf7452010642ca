// Byte shuffles that move 16-bit units between the stream and those of eight lanes that a mask names.
#pragma once

#include <cstdint>

namespace ransack::kernels {

// From eight units to the end of 16 bytes.
static constexpr auto kShedShuffles = [] {
    struct alignas(64) {
        std::uint8_t by_mask[256][16] = {};
    } table;
    for (unsigned mask = 0; mask < 256; ++mask) {
        unsigned end = 16;
        for (unsigned byte = 16; byte-- > 0;) {
            if ((mask >> byte / 2 & 1) != 0) table.by_mask[mask][--end] = byte;
        }
    }
    return table;
}();

// From the stream's next 16 bytes to the low halves of 32-bit lanes. All else becomes 0.
static constexpr auto kRefillShuffles = [] {
    struct alignas(64) {
        std::uint8_t by_mask[256][32] = {};
    } table;
    for (unsigned mask = 0; mask < 256; ++mask) {
        unsigned next = 0;
        for (unsigned byte = 0; byte < 32; ++byte) {
            table.by_mask[mask][byte] = (mask >> byte / 4 & 1) != 0 && byte % 4 < 2 ? next++ : 0x80;
        }
    }
    return table;
}();

}  // namespace ransack::kernels
