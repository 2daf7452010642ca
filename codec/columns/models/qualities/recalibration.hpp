// Recalibration makes QUAL from the instrument's qualities, which OQ keeps. For each read group and original quality it
// adds a term for the cycle and one for the base and the base before. So the originals are stored, with those two
// tables, and QUAL costs only what the tables miss.
#pragma once

#include <optional>

#include "columns/models/qualities/recalibration_tables.hpp"

namespace ransack::columns {

struct Recalibration {
    OriginalReads originals;
    RecalibrationTables tables;
};

// If most of `records` have an OQ. reads.qualities are theirs. The originals are in reads.keep.
std::optional<Recalibration> find_recalibration(Arena& arena, Reads& reads, NumberView records);

// Both turn reads.original_qualities into reads.qualities. `planes` are those that the originals had.
void put_recalibration(Writer& writer, const Recalibration& recalibration, BasePlanes& planes);
void get_recalibration(Reader& reader, Reads& reads, NumberView records, BasePlanes& planes);

// The original qualities of `records`, which all have some, as OQ holds them.
TextView original_quality_texts(Arena& arena, Reads& reads, NumberView records);

}  // namespace ransack::columns
