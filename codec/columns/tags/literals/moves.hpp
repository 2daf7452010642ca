// Dorado's move table: a stride, then a 1 at each step of the signal where a base begins and a 0 at the others. It is
// coded as how long each base stayed in the pore, given the bases around it.
#pragma once

#include "columns/reads.hpp"

namespace ransack::columns {

// For a B value.
bool is_move_table(Text value, std::size_t read_length);

// Every text must pass is_move_table.
void put_moves(Writer& writer, Reads& reads, NumberView records, TextView texts);
Texts get_moves(Reader& reader, Reads& reads, NumberView records);

}  // namespace ransack::columns
