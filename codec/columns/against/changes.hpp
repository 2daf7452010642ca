// The places at which one string of base codes differs from another. They decode without either, so a page can take
// its share of a slice's list having read no more of the reference than its own.
#pragma once

#include "columns/reads.hpp"

namespace ransack::columns {

struct Changes {
    NumberView places;  // rising
    ByteView symbols;

    // `codes` are those of a page's stretches, end to end.
    void apply(std::span<const Stretch> stretches, MutableBytes codes) const;
};

// As whole lists.
void put_changes(Writer& writer, ByteView from, ByteView to);

// The result is in reader.keep.
Changes get_changes(Reader& reader);

}  // namespace ransack::columns
