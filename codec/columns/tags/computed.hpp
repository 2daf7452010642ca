// What aligners and samtools compute from a record and its mate, worked out again so that it need not be stored.
#pragma once

#include <cstdint>

#include "columns/reads.hpp"

namespace ransack::columns {

// As SAM prints it, in at most ten bytes an operation, or one. Returns the end.
std::uint8_t* print_cigar(Text cigar, std::uint8_t* out);

// Fills reads.computed_md and reads.computed_nm, which mean something for reads of kind kAligned alone.
void compute_md_and_nm(Reads& reads);

// Each record's CIGAR as SAM prints it.
TextView cigar_texts(Reads& reads);

// Each record's sum of qualities of 15 and more, as `samtools fixmate -m` writes to ms.
NumberView quality_scores(Reads& reads);

}  // namespace ransack::columns
