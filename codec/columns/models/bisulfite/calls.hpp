// Methylation calls, as in Bismark's XM: a letter at each C of the reference, which says whether the read kept it and
// what follows it. On the other strand it is each G, and what comes before.
#pragma once

#include "columns/reads.hpp"

namespace ransack::columns {

// By the first of these per-base letters.
bool is_methylation_calls(ByteView letters);

// For each base of `records`, in sequencing order, a number for the call that the read and the reference imply.
// `starts` says where each record's go.
ByteView expected_calls(Arena& arena, Reads& reads, NumberView records, NumberView starts);

}  // namespace ransack::columns
