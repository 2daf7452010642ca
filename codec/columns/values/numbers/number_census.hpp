// Counts the distinct numbers of a list, to price and apply the transforms that depend on them.
#pragma once

#include <cstdint>
#include <span>

#include "columns/values/io.hpp"

namespace ransack::columns {

class NumberCensus {
public:
    // Numbers lie in [base, base + range], with wrapping. Gives up, leaving complete() false, when so many differ that
    // no transform could gain.
    NumberCensus(Arena& arena, NumberView numbers, std::uint32_t base, std::uint32_t range);

    [[nodiscard]] bool complete() const { return complete_; }
    [[nodiscard]] std::size_t distinct() const { return fresh_.size(); }

    // How far back each number last occurred, or 0.
    [[nodiscard]] NumberView distances() const { return distances_; }

    // The cost of the numbers under their own distribution.
    [[nodiscard]] std::uint64_t entropy() const;

    // Writes each number's rank, and returns the distinct numbers in order. It ends the use of entropy().
    Numbers rank(Arena& arena, NumberView numbers, Numbers ranks);

private:
    struct Slot {
        std::uint32_t number;
        std::uint32_t count;  // or rank + 1
        std::uint32_t last;
    };

    [[nodiscard]] Slot& find(std::uint32_t number) const;

    std::uint32_t base_;
    std::uint32_t multiplier_ = 1;
    unsigned shift_ = 0;
    std::span<Slot> slots_;
    List<std::uint32_t> fresh_;
    Numbers distances_;
    bool complete_ = false;
};

}  // namespace ransack::columns
