// Chooses which parts of a slice's consensus to take from the reference.
#pragma once

#include <vector>

#include "columns/models/blocks.hpp"
#include "reference/against.hpp"

namespace ransack::columns {

struct Borrowing {
    // Lengths that add up to the consensus: of bases that the slice stores, of bases taken from the reference, and so
    // on in turn. Empty if it takes none.
    std::vector<std::uint32_t> runs;
    std::vector<std::uint32_t> contigs;  // those taken from, rising
    MutableBytes unchanged;              // the consensus, with the reference's own bases in the runs taken
    bool explains_tags = false;          // MD and NM were made against `unchanged`
};

// `leads` are the margins of the vote. A base of the consensus with too small a one yields to the reference's.
Borrowing choose_borrowing(Reads& reads, ByteView leads);

}  // namespace ransack::columns
