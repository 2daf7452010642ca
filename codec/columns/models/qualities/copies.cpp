#include "columns/models/qualities/copies.hpp"

#include <algorithm>

#include "columns/models/qualities/quality_groups.hpp"
#include "columns/record.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

// The bases that were clipped away before the record's first, in sequencing order.
std::int64_t leading_clip(const Reads& reads, std::size_t i) {
    const Text cigar = reads.cigars[i];
    if (cigar.empty()) return 0;
    const std::uint32_t op = cigar_op(cigar, (reads.flag[i] & kReverse) != 0 ? cigar.size() / 4 - 1 : 0);
    return (op & 15) == kOpH ? op >> 4 : 0;
}

QualityCopies find_candidates(Arena& arena, Reads& reads, NumberView records) {
    reads.need(ColumnId::links);
    reads.need(ColumnId::flag);
    reads.need(ColumnId::cigar);
    List<std::uint32_t> candidates(arena, records.size());
    List<std::uint32_t> sources(arena, records.size());
    List<std::uint32_t> offsets(arena, records.size());
    const Numbers longest = arena.filled<std::uint32_t>(2 * reads.count, kNone);
    for (const std::uint32_t i : records) {
        std::uint32_t& source = longest[2 * reads.heads[i] + ((reads.flag[i] & kSecond) != 0 ? 1 : 0)];
        if (source == kNone || reads.length[i] > reads.length[source]) {
            source = i;
            continue;
        }
        const std::int64_t offset = leading_clip(reads, i) - leading_clip(reads, source);
        if (offset < 0 || offset > reads.length[source] - reads.length[i]) continue;
        candidates.push(i);
        sources.push(source);
        offsets.push(static_cast<std::uint32_t>(offset));
    }
    return {candidates.span(), sources.span(), offsets.span(), {}};
}

}  // namespace

Numbers QualityCopies::place(Arena& arena, Reads& reads, NumberView records) const {
    List<std::uint32_t> stored(arena, records.size());
    std::size_t next = 0;
    std::uint32_t total = 0;
    for (const std::uint32_t i : records) {
        const bool candidate = next < candidates.size() && candidates[next] == i;
        if (candidate && differ[next] == 0) {
            reads.quality_starts[i] = reads.quality_starts[sources[next]] + offsets[next];
        } else {
            reads.quality_starts[i] = total;
            total += reads.length[i];
            stored.push(i);
        }
        next += candidate ? 1 : 0;
    }
    return stored.span();
}

// Groups of qualities have no planes of bases once reads are left out, so there copies must save a few percent.
QualityCopies find_quality_copies(Arena& arena, Reads& reads, NumberView records) {
    std::uint32_t extra = 0;
    for (const std::uint32_t flag : reads.flag) extra += (flag & (kSecondary | kSupplementary)) != 0 ? 1 : 0;
    if (extra <= reads.count / 64) return {};
    QualityCopies copies = find_candidates(arena, reads, records);
    copies.differ = arena.array<std::uint8_t>(copies.candidates.size());
    std::size_t saved = 0;
    for (std::size_t n = 0; n < copies.candidates.size(); ++n) {
        const std::size_t length = reads.length[copies.candidates[n]];
        const Text own = reads.qualities.subspan(reads.quality_starts[copies.candidates[n]], length);
        const Text theirs =
            reads.qualities.subspan(reads.quality_starts[copies.sources[n]] + copies.offsets[n], length);
        copies.differ[n] = same(own, theirs) ? 0 : 1;
        saved += copies.differ[n] == 0 ? length : 0;
    }
    const std::size_t all = reads.qualities.size();
    const bool pays = saved > all / 32 || (saved > all / 256 && QualityGroups::suited_to(reads.qualities).size() == 1);
    return pays ? copies : QualityCopies();
}

void put_quality_copies(Writer& writer, Reads& reads, const QualityCopies& copies) {
    writer.used(kRepeats);
    RecordPlanes planes(reads, copies.candidates);
    put_stream(writer, copies.differ, reads.cuts(copies.candidates), &planes);
}

Numbers drop_quality_copies(Arena& arena, Reads& reads, NumberView records, const QualityCopies& copies) {
    const NumberView before = arena.copy<std::uint32_t>(reads.quality_starts);
    const Numbers stored = copies.place(arena, reads, records);
    std::uint8_t* const all = reads.qualities.data();
    for (const std::uint32_t i : stored) std::memmove(all + reads.quality_starts[i], all + before[i], reads.length[i]);
    reads.qualities = reads.qualities.first(reads.quality_starts[stored.back()] + reads.length[stored.back()]);
    return stored;
}

Numbers get_quality_copies(Reader& reader, Reads& reads, NumberView records) {
    QualityCopies copies = find_candidates(reader.scratch, reads, records);
    RecordPlanes planes(reads, copies.candidates);
    copies.differ = get_stream(reader, reader.scratch, copies.candidates.size(), &planes);
    return copies.place(reader.scratch, reads, records);
}

}  // namespace ransack::columns
