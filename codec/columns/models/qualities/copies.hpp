// Secondary and supplementary alignments repeat their read's qualities, whole or less their hard clips.
#pragma once

#include "columns/reads.hpp"

namespace ransack::columns {

// For the records of `records` that repeat an earlier one's qualities.
struct QualityCopies {
    Numbers candidates;  // the records whose clips put them within an earlier record of the same read
    Numbers sources;     // for each, that record
    Numbers offsets;     // and where in it, in sequencing order
    MutableBytes differ;

    // Lays the qualities of the records that are no copies end to end, in reads.quality_starts, and points the copies
    // into them. Returns those records.
    Numbers place(Arena& arena, Reads& reads, NumberView records) const;
};

// It has no candidates unless copies are common. `records` are those with qualities.
QualityCopies find_quality_copies(Arena& arena, Reads& reads, NumberView records);

// Takes them out of reads.qualities, and returns the records that are left.
Numbers drop_quality_copies(Arena& arena, Reads& reads, NumberView records, const QualityCopies& copies);

void put_quality_copies(Writer& writer, Reads& reads, const QualityCopies& copies);

// Returns the records that are no copies.
Numbers get_quality_copies(Reader& reader, Reads& reads, NumberView records);

}  // namespace ransack::columns
