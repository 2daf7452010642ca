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

    // Calls visit(places, planes) for each list that has numbers, in order; `places` index `numbers`, which visit must
    // have filled at those places when it returns.
    template <class Visit>
    void each_list(NumberView numbers, Visit visit) {
        for (unsigned list = 0; list < kLists; ++list) {
            const NumberView places = places_.subspan(firsts_[list], firsts_[list + 1] - firsts_[list]);
            const NumberView items = items_.subspan(firsts_[list], places.size());
            if (places.empty()) continue;
            const Arena::Scope scope(arena_);
            ArrayPlanes planes{pick(arena_, shape_bytes_, items), pick(arena_, carried_, items)};
            visit(places, planes);
            carry(numbers, places, items);
        }
    }

private:
    // An item carries the low byte of its latest number from a list whose numbers are not all the same.
    void carry(NumberView numbers, NumberView places, NumberView items);

    Arena& arena_;
    Numbers starts_;
    Numbers places_;
    Numbers items_;
    MutableBytes shape_bytes_;
    MutableBytes carried_;
    std::array<std::uint32_t, kLists + 1> firsts_{};
};

}  // namespace ransack::columns
