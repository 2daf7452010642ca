// Takes the repeats out of a list of strings. Those that several pages have go to a dictionary, which they share.
#pragma once

#include "columns/context/planes.hpp"
#include "columns/values/io.hpp"
#include "columns/values/text.hpp"

namespace ransack::columns {

// For each string, the latest one before it that is the same, or kNone. A clash of 64-bit hashes hides a repeat.
Numbers find_repeats(Arena& arena, TextView texts);

// Stores which strings repeat others, where that pays. Returns, in the scratch arena, the indices of the fresh ones,
// which the caller must store.
NumberView put_repeats(Writer& writer, TextView texts, const Cuts& cuts, Planes* planes);

// Numbers the distinct strings in order of first appearance, alike on every page. Only a whole list has fresh ones.
struct Listing {
    NumberView firsts;   // the index of each distinct string
    NumberView numbers;  // for each string
};
Listing put_listed(Writer& writer, TextView texts, const Cuts& cuts);

struct Repeats {
    TextView known;      // the dictionary
    NumberView fresh;    // the indices of the strings that the caller stored
    NumberView sources;  // for each string, which it is among the known and then the fresh

    // These take the fresh strings. The results are in `arena`.
    [[nodiscard]] Texts expand(Arena& arena, TextView stored) const;
    [[nodiscard]] TextView distinct(Arena& arena, TextView stored) const;
};

// The numbers are in the scratch arena.
Repeats get_repeats(Reader& reader, std::size_t count, Planes* planes);

}  // namespace ransack::columns
