// Bases with nothing to compare them to: a slice's consensus, and clipped, inserted and unaligned bases. Passages that
// repeat earlier ones, on either strand, become matches; the rest take two bits each, before entropy coding.
#pragma once

#include <cstdint>

#include "columns/values/io.hpp"

namespace ransack::columns {

// A, C, G and T are BAM's codes 1, 2, 4 and 8, and 0 to 3 in two bits. Other codes give some value in that range.
inline std::uint8_t two_bit_code(std::uint8_t base) { return ((base >> 1) - (base >> 3)) & 3; }
inline bool is_acgt(std::uint8_t base) { return base == 1 || base == 2 || base == 4 || base == 8; }

// Bases at two bits each, from which a page takes the stretches that it needs.
struct PackedDna {
    ByteView codes;  // four to a byte, the first lowest
    std::size_t size = 0;

    // Runs of other codes, in order.
    NumberView run_ends;
    NumberView run_lengths;
    ByteView run_codes;

    // Writes BAM's codes, one to a byte, and may overwrite 32 bytes after them. Throws if they are not all there.
    void expand(std::uint64_t first, MutableBytes out) const;
};

// A whole list. `bases` holds BAM's codes, one to a byte. The count is the caller's to store.
void put_dna(Writer& writer, ByteView bases);

// The result is in reader.keep.
PackedDna get_dna(Reader& reader, std::size_t count);

}  // namespace ransack::columns
