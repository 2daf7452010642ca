// Strings of fixed text with numbers in it, such as read names and lists of alignments. Each is a shape, which is the
// string with a digit standing for each number, and the numbers go to a list for each field.
#pragma once

#include <cstdint>

#include "columns/values/io.hpp"
#include "columns/values/text.hpp"

namespace ransack::columns {

// Whether a sample of the strings has numbers in it, and few shapes.
bool suits_tokens(Arena& scratch, TextView texts);

// The count is the caller's to store. Results are in reader.keep.
void put_tokens(Writer& writer, TextView texts, const Cuts& cuts);
Texts get_tokens(Reader& reader, std::size_t count);

}  // namespace ransack::columns
