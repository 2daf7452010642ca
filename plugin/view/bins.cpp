#include "plugin/view/bins.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

namespace ransack::view {
namespace {

constexpr int kChildren = 8;

class Binner {
public:
    Binner(std::span<const Span> pages, std::int64_t length, const Geometry& geometry, const Grain& grain,
           const std::function<void(const Bin&)>& take)
        : pages_(pages), length_(length), geometry_(geometry), grain_(grain), take_(take) {}

    void run() {
        List all(pages_.size());
        std::iota(all.begin(), all.end(), 0);
        visit({}, all);
    }

private:
    using List = std::vector<std::uint32_t>;

    struct Place {
        int level = 0;
        std::int64_t begin = 0;
        std::uint32_t first_reaching = 0;
    };

    [[nodiscard]] std::uint32_t first_reaching(std::int64_t position, std::uint32_t from) const {
        while (from < pages_.size() && pages_[from].reach < position) ++from;
        return from;
    }

    [[nodiscard]] bool may_exist(int level, std::int64_t position) const {
        return level < geometry_.depth || position >> geometry_.shift <= length_ >> geometry_.shift;
    }

    // `list` has the pages that touch the bin, less those that a bin above lists.
    void visit(const Place& place, List& list) {
        if (place.level == geometry_.depth || !worth_splitting(place, list)) {
            put(place, list);
            return put_offsets(place, grain_.offset_levels);
        }
        if (children_.empty()) children_.resize(geometry_.depth);
        std::array<List, kChildren>& children = children_[place.level];
        for (List& child : children) child.clear();
        const std::int64_t last = place.begin + geometry_.width(place.level) - 1;
        const int bits = geometry_.bits(place.level + 1);
        std::size_t covering = 0;
        for (auto next = list.begin(); next != list.end();) {
            const std::uint32_t page = *next++;
            const std::int64_t from = std::max<std::int64_t>(pages_[page].first, place.begin);
            const std::int64_t to = std::min<std::int64_t>(pages_[page].last, last);
            if ((from == place.begin && to == last) || !may_exist(place.level + 1, to)) {
                list[covering++] = page;
                continue;
            }
            for (auto at = from >> bits; at <= to >> bits; ++at) children[at % kChildren].push_back(page);

            // Most pages lie inside the child that the one before ended in.
            const auto leaves = [&, child = to >> bits](std::uint32_t other) {
                return std::int64_t{pages_[other].first} >> bits != child ||
                       std::int64_t{pages_[other].last} >> bits != child;
            };
            const auto end = std::find_if(next, list.end(), leaves);
            List& child = children[(to >> bits) % kChildren];
            child.insert(child.end(), std::exchange(next, end), end);
        }
        list.resize(covering);
        if (!list.empty()) put(place, list);
        Place child{place.level + 1, place.begin, place.first_reaching};
        for (List& pages : children) {
            child.first_reaching = first_reaching(child.begin, child.first_reaching);
            if (!pages.empty()) visit(child, pages);
            child.begin += geometry_.width(child.level);
        }
    }

    // A least offset rules out the pages that end before a query, but not those in the shadow of an earlier one that
    // reaches further. Those must end in a bin that is narrow beside themselves.
    [[nodiscard]] bool worth_splitting(const Place& place, const List& list) const {
        const std::int64_t width = geometry_.width(place.level);
        std::size_t borders = 0;
        std::size_t shadowed = 0;
        for (const std::uint32_t page : list) {
            const Span& span = pages_[page];
            const bool ends = span.last < place.begin + width - 1;
            borders += std::size_t{ends} + std::size_t{span.first > place.begin};
            shadowed += std::size_t{ends && span.last < span.reach && 4 * width > span.last - span.first};
            if (borders > grain_.borders || shadowed >= grain_.stride) return true;
        }
        return false;
    }

    // htslib stops a query at the first chunk of a bin to its right, trusting that no record from there on starts
    // before that bin. So the pages that start before the bin come last. If all do, an empty run at the end leads.
    void put(const Place& place, const List& list) {
        const auto earlier = [&](std::uint32_t page) { return pages_[page].first < place.begin; };
        const auto within = std::ranges::partition_point(list, earlier);
        const auto count = static_cast<std::uint32_t>(pages_.size());
        runs_.clear();
        if (within == list.end()) runs_.push_back({count, count});
        for (const std::span part : {std::span(within, list.end()), std::span(list.begin(), within)}) {
            for (const std::uint32_t page : part) {
                if (runs_.empty() || runs_.back().end != page) runs_.push_back({page, page});
                ++runs_.back().end;
            }
        }
        take_({geometry_.bin(place.level, place.begin), place.first_reaching, runs_});
    }

    // A reader takes the least offset from the nearest bin to the left or above, so bins without chunks are added where
    // that offset steps.
    void put_offsets(const Place& place, int levels) {
        if (levels == 0 || place.level == geometry_.depth) return;
        const std::int64_t width = geometry_.width(place.level + 1);
        Place child{place.level + 1, place.begin, place.first_reaching};
        std::uint32_t told = place.first_reaching;
        for (int i = 0; i < kChildren; ++i) {
            if (child.first_reaching - told >= grain_.stride && may_exist(child.level, child.begin)) {
                told = child.first_reaching;
                take_({geometry_.bin(child.level, child.begin), told, {}});
            }
            const std::uint32_t next = first_reaching(child.begin + width, child.first_reaching);
            if (next - child.first_reaching >= grain_.stride) put_offsets(child, levels - 1);
            child.begin += width;
            child.first_reaching = next;
        }
    }

    const std::span<const Span> pages_;
    const std::int64_t length_;
    const Geometry& geometry_;
    const Grain& grain_;
    const std::function<void(const Bin&)>& take_;
    std::vector<std::array<List, kChildren>> children_;  // by their parent's level
    std::vector<Run> runs_;
};

}  // namespace

void for_each_bin(std::span<const Span> pages, std::int64_t length, const Geometry& geometry, const Grain& grain,
                  const std::function<void(const Bin&)>& take) {
    Binner(pages, length, geometry, grain, take).run();
}

}  // namespace ransack::view
