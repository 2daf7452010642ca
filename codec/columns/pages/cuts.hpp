// The encoder models a whole slice, and the decoder one page of it. Cuts tell the encoder which items of a list belong
// to which page.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/arena.hpp"

namespace ransack::columns {

using Numbers = std::span<std::uint32_t>;
using NumberView = std::span<const std::uint32_t>;

class Cuts {
public:
    // For a list that is all in one page, or is stored whole.
    explicit Cuts(std::size_t total = 0) : total_(total) {}

    // `starts` has each page's first item, and the total last.
    explicit Cuts(NumberView starts) : starts_(starts), total_(starts.back()) {}

    [[nodiscard]] std::size_t pages() const { return starts_.empty() ? 1 : starts_.size() - 1; }
    [[nodiscard]] std::size_t total() const { return total_; }
    [[nodiscard]] std::size_t begin(std::size_t page) const { return page == 0 ? 0 : end(page - 1); }
    [[nodiscard]] std::size_t end(std::size_t page) const { return starts_.empty() ? total_ : starts_[page + 1]; }
    [[nodiscard]] std::size_t size(std::size_t page) const { return end(page) - begin(page); }

    // Of cuts that derive() made.
    [[nodiscard]] NumberView starts() const { return starts_; }

    template <class T>
    [[nodiscard]] std::span<T> part(std::span<T> items, std::size_t page) const {
        return items.subspan(begin(page), size(page));
    }

    [[nodiscard]] bool operator==(const Cuts& other) const {
        return total_ == other.total_ && std::ranges::equal(starts_, other.starts_);
    }

    // A copy that lasts as long as `arena`.
    [[nodiscard]] Cuts kept(Arena& arena) const {
        return derive(arena, [&](std::size_t page) { return end(page); });
    }

    // For the items at these indices, which never fall.
    [[nodiscard]] Cuts among(Arena& arena, NumberView indices) const {
        return derive(arena,
                      [&](std::size_t page) { return std::ranges::lower_bound(indices, end(page)) - indices.begin(); });
    }

    // For a list in which item i has the places from starts[i] up to starts[i + 1].
    [[nodiscard]] Cuts through(Arena& arena, NumberView starts) const {
        return derive(arena, [&](std::size_t page) { return starts[end(page)]; });
    }

    // For a list in which item i has count(i) places.
    template <class Count>
    [[nodiscard]] Cuts counting(Arena& arena, Count count) const {
        std::size_t sum = 0;
        return derive(arena, [&](std::size_t page) {
            for (std::size_t i = begin(page), last = end(page); i < last; ++i) sum += count(i);
            return sum;
        });
    }

    // For a list that grows page by page: size_after(page) adds that page's items, and returns the size.
    template <class SizeAfter>
    Cuts derive(Arena& arena, SizeAfter size_after) const {
        const Numbers starts = arena.array<std::uint32_t>(pages() + 1);
        starts[0] = 0;
        for (std::size_t page = 0; page < pages(); ++page) {
            starts[page + 1] = static_cast<std::uint32_t>(size_after(page));
        }
        return Cuts(starts);
    }

    // Likewise for `kLists` lists at once: fill(page) adds to them, and size(list) measures one.
    template <std::size_t kLists, class Fill, class Size>
    std::array<Cuts, kLists> derive_each(Arena& arena, Fill fill, Size size) const {
        const std::size_t stride = pages() + 1;
        const Numbers starts = arena.filled<std::uint32_t>(kLists * stride);
        for (std::size_t page = 0; page < pages(); ++page) {
            fill(page);
            for (std::size_t list = 0; list < kLists; ++list) {
                starts[list * stride + page + 1] = static_cast<std::uint32_t>(size(list));
            }
        }
        std::array<Cuts, kLists> cuts;
        for (std::size_t list = 0; list < kLists; ++list) cuts[list] = Cuts(starts.subspan(list * stride, stride));
        return cuts;
    }

private:
    NumberView starts_;
    std::size_t total_;
};

}  // namespace ransack::columns
