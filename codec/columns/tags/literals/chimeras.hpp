// SA: where the other part of a split read lies. That part is a record too, and often on the same page.
#pragma once

#include "columns/reads.hpp"

namespace ransack::columns {

struct Chimeras {
    ByteView misfits;  // a byte for each text; none unless a sample shows enough that fit
    NumberView ways;   // for each that fits: its edit distance, and how its aligner prints positions and clips
};

Chimeras find_chimeras(Arena& arena, Reads& reads, NumberView records, TextView texts);

// Fills in the texts that are no misfits, in reader.keep.
void fill_chimeras(Reader& reader, Reads& reads, NumberView records, const Chimeras& chimeras, Texts texts);

}  // namespace ransack::columns
