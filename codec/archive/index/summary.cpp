#include "archive/index/summary.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <string>
#include <utility>

#include "base/fail.hpp"
#include "columns/record.hpp"

namespace ransack::archive {
namespace {

using columns::Record;

void check_record(const Record& record, std::uint64_t number, std::uint32_t references) {
    if (!record.well_formed()) {
        refuse_second_bam(record.data());
        fail_corrupt("the fields of record " + std::to_string(number) + " do not fit in its length");
    }
    if (record.ref() < Region::kUnplaced || record.ref() >= std::int64_t{references}) {
        fail_corrupt("record " + std::to_string(number) + " is on reference " + std::to_string(record.ref()) +
                     ", but the header lists " + std::to_string(references));
    }
}

}  // namespace

void refuse_second_bam(const std::uint8_t* record) {
    if (std::memcmp(record, "BAM\1", 4) != 0) return;
    fail_corrupt("another BAM file starts among the records; join such files with samtools cat, not with cat");
}

void Extent::include(const Extent& other) {
    unplaced = unplaced || other.unplaced;
    if (!other.placed) return;
    if (!placed || std::pair(other.first_reference, other.begin) < std::pair(first_reference, begin)) {
        first_reference = other.first_reference;
        begin = other.begin;
    }
    if (!placed || std::pair(other.last_reference, other.end) > std::pair(last_reference, end)) {
        last_reference = other.last_reference;
        end = other.end;
    }
    placed = true;
}

bool Extent::may_overlap(const Region& region) const {
    if (region.reference == Region::kEverything) return true;
    if (region.reference == Region::kUnplaced) return unplaced;
    if (!placed || region.begin >= region.end) return false;
    if (region.reference < first_reference || region.reference > last_reference) return false;
    return (region.reference > first_reference || region.end > begin) &&
           (region.reference < last_reference || region.begin < end);
}

void PageSummary::gather(ByteView records, std::uint64_t records_before, std::uint32_t references) {
    raw_bytes = records.size();
    extent = {};
    reach = 0;
    rising = true;
    falls = 0;
    tallies.clear();
    first_position = Record(records.data()).pos();
    // Remembers each reference's tally, so that unsorted records do not make one each. A collision only adds another.
    std::array<std::uint32_t, 1024> recent{};
    for (std::size_t at = 0; at < records.size();) {
        const Record record(&records[at]);
        check_record(record, ++records_before, references);
        const std::int32_t reference = record.ref();
        if (reference == Region::kUnplaced) {
            extent.unplaced = true;
        } else {
            const std::int64_t end = record.end();
            extent.include({false, true, reference, reference, record.pos(), end});
            reach = std::max(reach, end);
            if (at > 0 && reference == last_reference && record.pos() < last_position) rising = false;
            falls += at > 0 && std::pair(reference, record.pos()) < std::pair(last_reference, last_position) ? 1 : 0;
        }
        last_reference = reference;
        last_position = record.pos();

        std::uint32_t& slot = recent[static_cast<std::uint32_t>(reference) % recent.size()];
        if (tallies.empty() || tallies[slot].reference != reference) {
            slot = tallies.size();
            tallies.push_back({.reference = reference, .counts = {}, .first_byte = at});
        }
        Tally& tally = tallies[slot];
        const bool mapped = reference != Region::kUnplaced && (record.flag() & columns::kUnmapped) == 0;
        ++(mapped ? tally.counts.mapped : tally.counts.unmapped);
        tally.bytes += record.size();
        tally.end_byte = at += record.size();
    }
}

}  // namespace ransack::archive
