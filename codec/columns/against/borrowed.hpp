// What model 1 of SEQ adds: parts of the consensus are a reference's bases, with changes, and are not stored.
#pragma once

#include "columns/against/changes.hpp"
#include "columns/against/choose.hpp"

namespace ransack::columns {

inline constexpr std::uint8_t kBorrowingModel = 1;

// A slice that uses more contigs than this leaves describing them to the container, which does it once for each.
inline constexpr std::size_t kMaxListedContigs = 32;

// Returns the bases of the consensus that are left to be stored.
ByteView put_borrowed(Writer& writer, Reads& reads, const Borrowing& borrowing);

// What the pages of a slice share.
struct Borrowed {
    NumberView run_ends;       // in the consensus; runs with odd numbers are the reference's
    NumberView stored_before;  // for each run, the bases in the even ones before it
    Changes changes;
    bool explains_tags = false;

    // Fills the page's consensus and reference, once its stretches have their places and it has the slice's DNA.
    void fill(Reader& reader, Reads& reads) const;
};

Borrowed get_borrowed(Reader& reader);

// From the column's shared bytes.
reference::ContigList listed_contigs(ByteView shared);

// What follows the places of each page's stretches.
void put_checks(Writer& writer, const Reads& reads, const Borrowing& borrowing);

}  // namespace ransack::columns
