#include "columns/values/strings/token_shapes.hpp"

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

namespace ransack::columns {
namespace {

constexpr unsigned kFields = 16;
constexpr unsigned kNumbersInAField = 8;
constexpr unsigned kDifferences = kFields * kNumbersInAField;

bool is_separator(std::uint8_t byte) { return byte == ':' || byte == ',' || byte == '/' || byte == '#' || byte == '|'; }

ByteView lists_of(Text shape, std::uint8_t*& room) {
    std::uint8_t* const first = room;
    unsigned field = 0;
    unsigned within = 0;
    for (const std::uint8_t byte : shape) {
        if (is_digit(byte)) {
            *room++ = static_cast<std::uint8_t>(field * kNumbersInAField + within);
            within = std::min(within + 1, kNumbersInAField - 1);
        } else if (is_separator(byte)) {
            field = std::min(field + 1, kFields - 1);
            within = 0;
        }
    }
    return {first, room};
}

}  // namespace

NumberLists::NumberLists(Arena& arena, TextView shapes, NumberView shape_of, NumberView linked)
    : arena_(arena),
      starts_(arena.array<std::uint32_t>(shape_of.size() + 1)),
      shape_bytes_(arena.array<std::uint8_t>(shape_of.size())),
      carried_(arena.filled<std::uint8_t>(shape_of.size())) {
    std::size_t shape_bytes = 0;
    for (const Text shape : shapes) shape_bytes += shape.size();
    std::uint8_t* room = arena.array<std::uint8_t>(shape_bytes).data();
    const Texts lists = arena.array<Text>(shapes.size());
    std::ranges::transform(shapes, lists.begin(), [&](Text shape) { return lists_of(shape, room); });

    if (linked.empty() && !shape_of.empty() && std::equal(shape_of.begin() + 1, shape_of.end(), shape_of.begin())) {
        std::ranges::fill(shape_bytes_, std::min(shape_of[0], 255U));
        const ByteView own = lists[shape_of[0]];
        uniform_ = std::ranges::adjacent_find(own, std::greater_equal()) == own.end();
        if (uniform_) {
            deal_uniformly(own);
            return;
        }
    }
    const auto each_number = [&](auto visit) {
        for (std::uint32_t item = 0; item < shape_of.size(); ++item) {
            const ByteView own = lists[shape_of[item]];
            const bool leans = !linked.empty() && linked[item] != kNone;
            const std::size_t differences = leans ? lists[shape_of[linked[item]]].size() : 0;
            for (std::uint32_t n = 0; n < own.size(); ++n)
                visit(own[n] + (n < differences ? kDifferences : 0), item, n);
        }
    };
    starts_[0] = 0;
    for (std::size_t item = 0; item < shape_of.size(); ++item) {
        starts_[item + 1] = starts_[item] + static_cast<std::uint32_t>(lists[shape_of[item]].size());
        shape_bytes_[item] = static_cast<std::uint8_t>(std::min(shape_of[item], 255U));
    }
    each_number([&](unsigned list, std::uint32_t, std::uint32_t) { ++firsts_[list + 1]; });
    std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
    places_ = arena.array<std::uint32_t>(starts_.back());
    items_ = arena.array<std::uint32_t>(starts_.back());
    auto next = firsts_;
    each_number([&](unsigned list, std::uint32_t item, std::uint32_t n) {
        const std::uint32_t at = next[list]++;
        places_[at] = starts_[item] + n;
        items_[at] = item;
    });
}

void NumberLists::deal_uniformly(ByteView lists) {
    const auto count = static_cast<std::uint32_t>(carried_.size());
    const auto step = static_cast<std::uint32_t>(lists.size());
    const auto count_in_steps = [](Numbers numbers, std::uint32_t next, std::uint32_t by) {
        for (std::uint32_t& number : numbers) number = std::exchange(next, next + by);
    };
    count_in_steps(starts_, 0, step);
    for (const std::uint8_t list : lists) firsts_[list + 1] = count;
    std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
    places_ = arena_.array<std::uint32_t>(starts_.back());
    items_ = arena_.array<std::uint32_t>(starts_.back());
    for (std::uint32_t n = 0; n < step; ++n) {
        count_in_steps(places_.subspan(firsts_[lists[n]], count), n, step);
        count_in_steps(items_.subspan(firsts_[lists[n]], count), 0, 1);
    }
}

void NumberLists::carry(unsigned list, NumberView values) {
    const NumberView owners = items(list);
    std::uint8_t* __restrict const carried = carried_.data();
    if (uniform_) {
        for (std::size_t i = 0; i < values.size(); ++i) carried[i] = static_cast<std::uint8_t>(values[i]);
    } else {
        for (std::size_t i = 0; i < values.size(); ++i) carried[owners[i]] = static_cast<std::uint8_t>(values[i]);
    }
}

}  // namespace ransack::columns
