// Bisulfite turns most of a read's C into T, or G into A if it shows the other strand, so reads agree neither with each
// other nor with the reference. SEQ then holds the bases as they were before, followed by which ones changed.
#pragma once

#include "columns/reads.hpp"

namespace ransack::columns {

// put_bases() and get_bases(), with the conversions that MD shows taken out, if a sample of the reads is full of them.
void put_converted_bases(Writer& writer, Reads& reads);
void get_converted_bases(Reader& reader, Reads& reads);

}  // namespace ransack::columns
