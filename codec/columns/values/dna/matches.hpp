// Finds repeats in a string of two-bit codes, one to a byte.
#pragma once

#include <cstdint>
#include <vector>

#include "base/arena.hpp"
#include "ransack/bytes.hpp"

namespace ransack::columns {

// Stored in archives.
enum MatchKind : std::uint8_t {
    kResumed,  // carries on along the last match's source, past the bases between
    kForward,
    kReverseComplement,
};

struct DnaMatch {
    std::uint32_t start;
    std::uint32_t length;
    std::uint32_t distance;  // back from `start` to the first base copied
    MatchKind kind;
};

// Four codes to a byte, the first lowest. It reads up to 7 bytes after `codes`, which may hold anything.
MutableBytes pack_codes(Arena& arena, ByteView codes);

// In order, and not overlapping.
std::vector<DnaMatch> find_dna_matches(Arena& scratch, ByteView codes);

}  // namespace ransack::columns
