// What the index needs to know of one page. A worker gathers it from the records themselves.
#pragma once

#include <cstdint>
#include <vector>

#include "ransack/archive.hpp"

namespace ransack::archive {

// Bounds on where a page's records lie, in order of reference and then of position. They are tight for a sorted page,
// and for any other no larger to store.
struct Extent {
    bool unplaced = false;  // some record has no reference
    bool placed = false;    // some record has one; if not, the rest is 0
    std::int32_t first_reference = 0;
    std::int32_t last_reference = 0;
    std::int32_t begin = 0;  // the least position on the first reference
    std::int64_t end = 0;    // the greatest end on the last, however long a read is spliced

    void include(const Extent& other);

    // False only if no record overlaps the region.
    [[nodiscard]] bool may_overlap(const Region& region) const;
};

// Records of one reference, and the stretch of bytes from the first of them through the last.
struct Tally {
    std::int32_t reference = Region::kUnplaced;
    RecordCounts counts;
    std::uint64_t bytes = 0;
    std::uint64_t first_byte = 0;
    std::uint64_t end_byte = 0;
};

struct PageSummary {
    std::size_t raw_bytes = 0;
    Extent extent;
    std::int64_t reach = 0;      // the greatest end on any reference
    bool rising = true;          // no position is less than the one before it on the same reference
    std::size_t falls = 0;       // records that sort before the one before them
    std::vector<Tally> tallies;  // in order of first record; a reference may have several
    std::int32_t first_position = 0;
    std::int32_t last_position = 0;
    std::int32_t last_reference = 0;

    // `records` is a run of length-prefixed records, of at least the fixed size each. Throws corrupt, with its number,
    // at one that is malformed or names no reference of the header.
    void gather(ByteView records, std::uint64_t records_before, std::uint32_t references);
};

// For a record that has turned out malformed, and whose length field is there: throws if that is BAM's magic number.
void refuse_second_bam(const std::uint8_t* record);

}  // namespace ransack::archive
