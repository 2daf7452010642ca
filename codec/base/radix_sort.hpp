// A stable sort with no comparisons to mispredict.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <span>

#include "base/arena.hpp"

namespace ransack {

// key(item) is a 64-bit number. Only the bytes in which keys differ take a pass.
template <class T, class Key>
void radix_sort(Arena& scratch, std::span<T> items, Key key) {
    if (items.size() < 2) return;
    const Arena::Scope scope(scratch);
    std::uint64_t differing = 0;
    for (const T& item : items) differing |= key(item) ^ key(items[0]);
    std::span<T> from = items;
    std::span<T> to = scratch.array<T>(items.size());
    for (unsigned shift = 0; shift < 64; shift += 8) {
        if ((differing >> shift & 0xff) == 0) continue;
        std::array<std::uint32_t, 257> starts{};
        for (const T& item : from) ++starts[(key(item) >> shift & 0xff) + 1];
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        for (const T& item : from) to[starts[key(item) >> shift & 0xff]++] = item;
        std::swap(from, to);
    }
    if (from.data() != items.data()) std::ranges::copy(from, items.begin());
}

}  // namespace ransack
