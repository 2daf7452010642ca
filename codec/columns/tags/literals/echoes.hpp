// Texts that describe alignments, and so follow from the text before once the record's own alignment is known.
#pragma once

#include <optional>

#include "columns/reads.hpp"

namespace ransack::columns {

// Stored in archives.
enum class Echo : std::uint8_t {
    moved_hits,     // Cell Ranger's TX and bwa's XA: every position has moved as far as the read has
    own_alignment,  // OA, where the read has stayed in place
};

// The rule that gives much of a sample of the texts, if one does.
std::optional<Echo> find_echo(Reads& reads, NumberView records, TextView texts);

// A byte for each text: 0 if it follows from the one before in its page.
ByteView find_misfits(Arena& arena, Reads& reads, Echo echo, NumberView records, TextView texts);

// Fills in the texts that are no misfits, in reader.keep.
void fill_echoes(Reader& reader, Reads& reads, Echo echo, NumberView records, ByteView misfits, Texts texts);

}  // namespace ransack::columns
