// The ascending list of symbols that both rANS formats use. A symbol that follows its predecessor directly comes with a
// count of those that go on doing so, which are left out. A 0 ends the list. In 4x8, each symbol's data comes between.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/byte_reader.hpp"

namespace ransack::cram {

// Calls `after(i)` in the place of the i-th symbol's data, which may move `out` on. `symbols` is not empty.
template <class After>
void write_symbol_list(ByteView symbols, std::uint8_t*& out, After after) {
    std::size_t implied = 0;
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        if (implied > 0) {
            --implied;
        } else {
            *out++ = symbols[i];
            if (i > 0 && symbols[i] == symbols[i - 1] + 1) {
                while (i + implied + 1 < symbols.size() && symbols[i + implied + 1] == symbols[i] + implied + 1)
                    ++implied;
                *out++ = static_cast<std::uint8_t>(implied);
            }
        }
        after(i);
    }
    *out++ = 0;
}

// Calls `each(symbol)` at most 256 times, in ascending order.
template <class Each>
void read_symbol_list(ByteReader& in, Each each) {
    unsigned symbol = in.byte();
    unsigned implied = 0;
    while (true) {
        for (const unsigned last = symbol + implied; symbol <= last; ++symbol) each(static_cast<std::uint8_t>(symbol));
        const unsigned next = in.byte();
        if (next == 0) return;
        implied = next == symbol ? in.byte() : 0;
        if (next < symbol || next + implied > 255) fail_corrupt("a frequency table's symbols are out of order");
        symbol = next;
    }
}

}  // namespace ransack::cram
