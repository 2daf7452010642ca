// Sorts one reference's pages into the bins of a BAI or CSI index.
//
// An index normally lists a record in the smallest bin that holds it. A page is far wider than a record, so that bin
// would often be a wide one, and every query in it would read the page, unless the bin's least offset ruled it out. One
// long read defeats that offset for as far as it reaches. So here a page is listed in several narrow bins that together
// cover it, as in a segment tree, and readers merge the repeats.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

namespace ransack::view {

// Level 0 is one bin, and each level below has bins an eighth as wide.
struct Geometry {
    int shift = 14;
    int depth = 5;

    [[nodiscard]] int bits(int level) const { return shift + 3 * (depth - level); }
    [[nodiscard]] std::int64_t width(int level) const { return std::int64_t{1} << bits(level); }
    [[nodiscard]] std::uint32_t bin(int level, std::int64_t position) const {
        return first_bin(level) + (position >> bits(level));
    }

    // Holds a reference's extent and counts.
    [[nodiscard]] std::uint32_t summary_bin() const { return first_bin(depth + 1) + 1; }

    static std::uint32_t first_bin(int level) { return ((1U << 3 * level) - 1) / 7; }
};

// The positions that a page's records cover, both ends included. `first` rises from page to page.
struct Span {
    std::uint32_t first = 0;
    std::uint32_t last = 0;
    std::uint32_t reach = 0;  // the greatest `last` of this page and those before
};

// More bins spare a query pages, and cost time and memory to load.
struct Grain {
    std::size_t borders = 1;  // a bin is split if more starts and ends of pages than this fall in it
    std::size_t stride = 1;   // a query may read this many pages, less one, that end before it
    int offset_levels = 0;    // below a bin that is not split, this many levels of bins may hold a least offset alone
};

// Pages by their place among the reference's.
struct Run {
    std::uint32_t first = 0;
    std::uint32_t end = 0;
};

struct Bin {
    std::uint32_t number = 0;
    std::uint32_t first_reaching = 0;  // no page before this one reaches the bin
    std::span<const Run> runs;
};

// No leaf starts beyond `length`, the reference's: htsjdk has no room for one.
void for_each_bin(std::span<const Span> pages, std::int64_t length, const Geometry& geometry, const Grain& grain,
                  const std::function<void(const Bin&)>& take);

}  // namespace ransack::view
