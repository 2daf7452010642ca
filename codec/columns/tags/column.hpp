// One tag's column: its predictors, then the values that they leave open, then the widths of its integers.
#pragma once

#include <cstddef>

#include "columns/reads.hpp"

namespace ransack::columns {

void put_tag(Writer& writer, Reads& reads, std::size_t number);

// The layouts must be decoded.
void get_tag(Reader& reader, Reads& reads, std::size_t number);

}  // namespace ransack::columns
