// The text and array values of a tag that no predictor or repeat gave, under the model that suits them.
#pragma once

#include <cstddef>

#include "columns/reads.hpp"
#include "columns/record.hpp"

namespace ransack::columns {

// `number` is the tag's column, and `records` says whose each value is. Results are in reader.keep.
void put_literals(Writer& writer, Reads& reads, std::size_t number, NumberView records, TextView texts);
Texts get_literals(Reader& reader, Reads& reads, std::size_t number, NumberView records);

// arrays.cpp: B values, as their subtype, count and elements.
void put_arrays(Writer& writer, TextView arrays, const Cuts& cuts);
Texts get_arrays(Reader& reader, std::size_t count);

// Elements of one type that lie end to end. Bytes go straight to a stream, and wider types to a list of numbers.
void put_elements(Writer& writer, ByteView elements, std::uint8_t type, const Cuts& cuts, Planes* planes);
MutableBytes get_elements(Reader& reader, Arena& arena, std::size_t count, std::uint8_t type, Planes* planes);

// per_base.cpp: values with an element for each base of their read. All have the same type.
bool is_per_base(Text value, std::uint8_t kind, std::size_t read_length);
void put_per_base(Writer& writer, Reads& reads, std::size_t number, NumberView records, TextView texts);
Texts get_per_base(Reader& reader, Reads& reads, std::size_t number, NumberView records);

// The planes that such values are offered.
std::vector<PlaneField> per_base_fields(bool far_bases);

// modifications.cpp: MM, whose lists of numbers skip bases. Every text must pass is_modification_list.
bool is_modification_list(Text text);
void put_modifications(Writer& writer, Reads& reads, NumberView records, TextView texts);
Texts get_modifications(Reader& reader, Reads& reads, NumberView records);

// Takes one list off the front of `text`, and returns its head. Leaves `text` alone unless the numbers print back as
// they are written and a semicolon ends them.
Text take_modification_list(Text& text, std::vector<std::uint32_t>& numbers);

// probabilities.cpp: ML, given the MM of column `mm`. Writes `model` and the values if they all fit it, else nothing.
bool put_probabilities(Writer& writer, Reads& reads, std::size_t mm, NumberView records, TextView texts,
                       std::uint8_t model);
Texts get_probabilities(Reader& reader, Reads& reads, NumberView records);

}  // namespace ransack::columns
