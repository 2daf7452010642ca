// QUAL, in sequencing order, through the context coder.
#include <algorithm>
#include <numeric>

#include "base/prefetch.hpp"
#include "columns/models/cycles.hpp"
#include "columns/models/flows/homopolymers.hpp"
#include "columns/models/models.hpp"
#include "columns/models/qualities/copies.hpp"
#include "columns/models/qualities/profile.hpp"
#include "columns/models/qualities/quality_groups.hpp"
#include "columns/models/qualities/recalibration.hpp"
#include "columns/record.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

constexpr std::uint8_t kInGroups = 1;  // the column's model
constexpr unsigned kClasses = 4;

// Stored in archives.
constexpr unsigned kClassed = 1;
constexpr unsigned kCopied = 2;
constexpr unsigned kProfiled = 4;
constexpr unsigned kMirrored = 8;
constexpr unsigned kRecalibrated = 16;

// Reads are classed by mean quality. Poor reads differ more among themselves, so the lower classes are smaller.
ByteView classify(Arena& arena, ByteView qualities, NumberView starts) {
    constexpr unsigned kSixteenthsBelow[kClasses - 1] = {2, 5, 10};
    const std::size_t count = starts.size() - 1;
    if (count == 0) return {};
    const MutableBytes classes = arena.array<std::uint8_t>(count);
    const Numbers means = arena.array<std::uint32_t>(count);
    std::vector<std::uint32_t> sample;
    for (std::size_t i = 0; i < count; ++i) {
        // At most 64 words of a read are summed, so the total fits 16 bits.
        const std::size_t length = starts[i + 1] - starts[i];
        const std::size_t step = 8 * (length / 512 + 1);
        std::uint64_t sums = 0;
        std::uint32_t words = 0;
        for (std::size_t at = length % 8; at < length; at += step, ++words) {
            const std::uint64_t eight = load<std::uint64_t>(&qualities[starts[i] + at]);
            sums += (eight & 0x007f007f007f007f) + (eight >> 8 & 0x007f007f007f007f);
        }
        prefetch(&qualities[starts[i]], 2048, 256);
        means[i] = 16 * static_cast<std::uint32_t>(sums * 0x0001000100010001 >> 48) / std::max(words, 1U);
        if (i % (count / 1024 + 1) == 0) sample.push_back(means[i]);
    }
    std::ranges::sort(sample);
    std::ranges::fill(classes, 0);
    for (const unsigned below : kSixteenthsBelow) {
        const std::uint32_t threshold = sample[sample.size() * below / 16];
        for (std::size_t i = 0; i < count; ++i) classes[i] += means[i] >= threshold ? 1 : 0;
    }
    return classes;
}

Numbers with_qualities(Arena& arena, const Reads& reads) {
    return indices_where(arena, reads.count,
                         [&](std::size_t i) { return reads.quality_starts[i] != kNone && reads.length[i] != 0; });
}

// A read without bases has no place among qualities that have moved, and no original ones.
void forget_empty_reads(Reads& reads) {
    for (std::size_t i = 0; i < reads.count; ++i) reads.quality_starts[i] |= reads.length[i] == 0 ? kNone : 0;
}

// Writes the column from its flags on, except for the recalibration.
class QualityEncoder {
public:
    // `coded` are the qualities of `records`, or their originals.
    QualityEncoder(Writer& writer, Reads& reads, NumberView records, ByteView coded, const QualityCopies& copies)
        : bases(writer.scratch, reads, records),
          writer_(writer),
          reads_(reads),
          records_(records),
          coded_(coded),
          copies_(copies),
          profile_(find_profile(writer.scratch, reads, records, coded)) {
        bases.classes = classify(writer.scratch, coded, bases.starts());
        if (profile_.cycles != 0) bases.other = profile_.plane(writer.scratch, reads, records, bases.size());
        // A plane of bases slows both directions by about a tenth, so it must save more.
        const auto for_time = static_cast<std::uint32_t>(bases.size() / 2048);
        bases.offered = {{BasePlanes::kCycle},
                         {BasePlanes::kCycle, 1},
                         {BasePlanes::kRead, 0, 1},
                         classes_field(),
                         {BasePlanes::kNearBases, 2, 15, for_time},
                         {BasePlanes::kNearBases, 4, 3, for_time},
                         {BasePlanes::kNearBases, 0, 3, for_time},
                         {BasePlanes::kNearBases, 6, 3, for_time},
                         {BasePlanes::kSurroundings, 1, 3, for_time},
                         {BasePlanes::kSurroundings, 0, 15, for_time},
                         {BasePlanes::kSurroundings, 4, 7, for_time}};
        offer_profile(0, bases.offered);
    }

    void put() {
        const auto of_record = [&](std::size_t n) { return coded_.subspan(bases.starts()[n]); };
        if (mirrors_in_homopolymers(reads_, records_, Order::sequenced, of_record)) {
            const MirroredPlan plan = plan_mirrored(writer_, reads_, records_, coded_, bases);
            put_preamble(plan.stream, kMirrored);
            put_mirrored(writer_, plan, reads_, coded_, bases);
        } else if (const QualityGroups groups = QualityGroups::suited_to(coded_); groups.size() > 1) {
            put_in_groups(groups);
        } else {
            put_symbols(coded_, bases.cuts(), bases);
        }
    }

    BasePlanes bases;

private:
    [[nodiscard]] PlaneField classes_field() const {
        return {BasePlanes::kReadClass, 0, 0xff, static_cast<std::uint32_t>(records_.size() / 4)};
    }

    void offer_profile(std::uint8_t shift, std::vector<PlaneField>& fields) const {
        if (profile_.cycles != 0)
            fields.push_back(
                {BasePlanes::kOtherTag, shift, 15, static_cast<std::uint32_t>(profile_.grades.size() / 4)});
    }

    // The flags, and the side information that the plan reads.
    void put_preamble(const StreamPlan& plan, unsigned flags) {
        flags |= (plan.reads(BasePlanes::kReadClass) ? kClassed : 0) |
                 (plan.reads(BasePlanes::kOtherTag) ? kProfiled : 0) | (copies_.candidates.empty() ? 0 : kCopied) |
                 (reads_.original_qualities.empty() ? 0 : kRecalibrated);
        writer_.out.push(static_cast<std::uint8_t>(flags));
        if ((flags & kCopied) != 0) put_quality_copies(writer_, reads_, copies_);
        RecordPlanes of_records(reads_, records_);
        if ((flags & kClassed) != 0) put_stream(writer_, bases.classes, reads_.cuts(records_), &of_records);
        if ((flags & kProfiled) != 0) put_profile(writer_, profile_, reads_.cuts(records_));
    }

    void put_symbols(ByteView symbols, const Cuts& cuts, Planes& planes) {
        const StreamPlan plan = plan_stream(writer_, symbols, &planes);
        put_preamble(plan, 0);
        put_stream(writer_, plan, symbols, cuts, &planes);
    }

    void put_in_groups(const QualityGroups& groups) {
        writer_.model = kInGroups;
        writer_.shared([&](Writer& whole) { groups.write(whole); });
        GroupPlanes planes(writer_.scratch, reads_, records_, bases, groups);
        const auto for_time = static_cast<std::uint32_t>(bases.size() / 4096);
        planes.offered = {{GroupPlanes::kCycle},
                          {GroupPlanes::kRead, 0, 1},
                          classes_field(),
                          {GroupPlanes::kBases, 0, 3, for_time},
                          {GroupPlanes::kBases, 2, 3, for_time},
                          {GroupPlanes::kBases, 4, 3, for_time},
                          {GroupPlanes::kBases, 2, 15, for_time},
                          {GroupPlanes::kRepeated, 0, 15, for_time},
                          {GroupPlanes::kStatuses, 0, 31, for_time},
                          {GroupPlanes::kStatuses, 4, 1, for_time}};
        if (bases.size() != reads_.bases.size())
            std::erase_if(planes.offered, [](PlaneField field) {
                return field.plane >= GroupPlanes::kBases && field.plane <= GroupPlanes::kStatuses;
            });
        offer_profile(0, planes.offered);
        offer_profile(4, planes.offered);
        const Cuts cuts = bases.cuts();
        const MutableBytes symbols = writer_.scratch.array<std::uint8_t>(planes.cuts().total());
        for (std::size_t page = 0; page < cuts.pages(); ++page) {
            groups.join(cuts.part(coded_, page), symbols.data() + planes.cuts().begin(page));
        }
        GradedGroups graded(planes, planes.cuts(), groups.size(), bases.other, cuts);
        put_symbols(symbols, planes.cuts(), graded);
    }

    Writer& writer_;
    Reads& reads_;
    NumberView records_;
    ByteView coded_;
    const QualityCopies& copies_;
    Profile profile_;
};

MutableBytes get_in_groups(Reader& reader, Reads& reads, NumberView records, BasePlanes& bases,
                           const QualityGroups& groups) {
    GroupPlanes planes(reader.scratch, reads, records, bases, groups);
    const MutableBytes qualities = reads.keep.array<std::uint8_t>(bases.size());
    GradedGroups graded(planes, planes.cuts(), groups.size(), bases.other, bases.cuts());
    groups.split(get_stream(reader, reader.scratch, planes.cuts().total(), &graded), qualities.data());
    return qualities;
}

}  // namespace

void put_qualities(Writer& writer, Reads& reads) {
    const MutableBytes missing = writer.scratch.array<std::uint8_t>(reads.count);
    std::ranges::transform(reads.quality_starts, missing.begin(), [](std::uint32_t start) { return start == kNone; });
    put_stream(writer, missing, reads.pages);
    NumberView records = with_qualities(writer.scratch, reads);
    const QualityCopies copies = find_quality_copies(writer.scratch, reads, records);
    if (!copies.candidates.empty()) records = drop_quality_copies(writer.scratch, reads, records, copies);
    const std::optional<Recalibration> recalibration = find_recalibration(writer.scratch, reads, records);
    if (recalibration) reads.original_qualities = recalibration->originals.qualities;
    if (recalibration || !copies.candidates.empty()) forget_empty_reads(reads);
    QualityEncoder encoder(writer, reads, records, recalibration ? reads.original_qualities : reads.qualities, copies);
    encoder.put();
    if (recalibration) put_recalibration(writer, *recalibration, encoder.bases);
}

void get_qualities(Reader& reader, Reads& reads) {
    reads.need(ColumnId::length);
    const ByteView missing = get_stream(reader, reader.scratch, reads.count);
    reads.quality_starts = reads.keep.array<std::uint32_t>(reads.count);
    for (std::uint32_t i = 0, total = 0; i < reads.count; ++i) {
        reads.quality_starts[i] = missing[i] != 0 ? kNone : total;
        total += missing[i] != 0 ? 0 : reads.length[i];
    }
    NumberView records = with_qualities(reader.scratch, reads);
    const QualityGroups groups = reader.model == kInGroups ? reader.shared(QualityGroups::read) : QualityGroups();
    const unsigned flags = reader.skips(records.size()) ? 0 : reader.in.byte();
    if (flags >= 2 * kRecalibrated) fail_needs_newer("an unknown model of qualities");
    if ((flags & (kCopied | kRecalibrated)) != 0) forget_empty_reads(reads);
    if ((flags & kCopied) != 0) records = get_quality_copies(reader, reads, records);
    BasePlanes planes(reader.scratch, reads, records);
    RecordPlanes of_records(reads, records);
    if ((flags & kClassed) != 0) planes.classes = get_stream(reader, reader.scratch, records.size(), &of_records);
    if ((flags & kProfiled) != 0)
        planes.other = get_profile(reader, records.size()).plane(reader.scratch, reads, records, planes.size());
    reads.qualities = (flags & kMirrored) != 0 ? get_mirrored(reader, reads, records, planes)
                      : groups.size() > 1      ? get_in_groups(reader, reads, records, planes, groups)
                                               : get_stream(reader, reads.keep, planes.size(), &planes);
    if ((flags & kRecalibrated) == 0) return;
    reads.original_qualities = reads.qualities;
    get_recalibration(reader, reads, records, planes);
}

}  // namespace ransack::columns
