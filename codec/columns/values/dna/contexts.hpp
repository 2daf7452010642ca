// Two-bit codes under an adaptive model of what followed the same 24 bases before. It suits amplicons, whose reads are
// many variants of a few sequences: a match pays for each difference in full, however common that difference is.
#pragma once

#include "base/arena.hpp"
#include "base/buffer.hpp"
#include "base/byte_reader.hpp"

namespace ransack::columns {

// `packed` has four codes to a byte, and lies in an arena.
void encode_dna_contexts(Arena& scratch, ByteView packed, Buffer& out);
void decode_dna_contexts(Arena& scratch, ByteReader& in, MutableBytes packed);

}  // namespace ransack::columns
