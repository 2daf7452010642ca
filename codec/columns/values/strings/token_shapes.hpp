// What the encoder and decoder of tokens share: how a shape's numbers are dealt to lists.
#pragma once

#include <array>
#include <cstdint>

#include "columns/context/planes.hpp"
#include "columns/values/io.hpp"
#include "columns/values/text.hpp"

namespace ransack::columns {

// Stored in archives.
enum TokenFlags : std::uint8_t {
    kTokenLists = 1,  // strings are lists of items that end in ';', and an item may lean on an earlier one
    kTokenTails = 2,  // each string ends in a barcode, which is stored apart
};

// A link is 0 for none, kSameLink for the distance of the last link, or else the distance plus one.
inline constexpr std::uint32_t kSameLink = 1;

// Sorts the numbers of all items into lists. A number's list is given by how many separators come before it in its
// shape, how many numbers since the last separator, and whether it is stored as a difference from a linked item's.
class NumberLists {
public:
    static constexpr unsigned kLists = 256;

    // `shape_of` indexes `shapes`. `linked` is each item's earlier item or kNone, or is empty if there are no links.
    NumberLists(Arena& arena, TextView shapes, NumberView shape_of, NumberView linked);

    // Where each item's numbers start among all numbers, and their total last.
    [[nodiscard]] NumberView starts() const { return starts_; }

    // The members of a list: their places among all numbers, and their items.
    [[nodiscard]] NumberView places(unsigned list) const { return members(places_, list); }
    [[nodiscard]] NumberView items(unsigned list) const { return members(items_, list); }

    // In the arena. They depend on what has been carried.
    [[nodiscard]] ArrayPlanes planes(unsigned list) const {
        if (uniform_ && items(list).size() == carried_.size()) return {shape_bytes_, carried_};
        return {pick(arena_, shape_bytes_, items(list)), pick(arena_, carried_, items(list))};
    }

    // An item carries the low byte of its latest number from a list that varies.
    void carry(unsigned list, NumberView values);

    static bool varies(NumberView values) {
        return std::ranges::any_of(values, [&](std::uint32_t value) { return value != values[0]; });
    }

private:
    [[nodiscard]] NumberView members(NumberView all, unsigned list) const {
        return all.subspan(firsts_[list], firsts_[list + 1] - firsts_[list]);
    }

    // For items that all have one shape, whose numbers go to these lists, and no links.
    void deal_uniformly(ByteView lists);

    Arena& arena_;
    bool uniform_ = false;
    Numbers starts_;
    Numbers places_;
    Numbers items_;
    MutableBytes shape_bytes_;
    MutableBytes carried_;
    std::array<std::uint32_t, kLists + 1> firsts_{};
};

}  // namespace ransack::columns
