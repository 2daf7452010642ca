// QUAL, in sequencing order, through the context coder.
#include <algorithm>
#include <numeric>

#include "base/prefetch.hpp"
#include "columns/models/cycles.hpp"
#include "columns/models/models.hpp"
#include "columns/models/quality_groups.hpp"
#include "columns/record.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

constexpr std::uint8_t kInGroups = 1;  // the column's model
constexpr unsigned kClasses = 4;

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

void put_with_classes(Writer& writer, Reads& reads, NumberView records, ByteView classes, ByteView symbols,
                      const Cuts& cuts, Planes& planes) {
    const StreamPlan plan = plan_stream(writer, symbols, &planes);
    const bool classed = plan.reads(BasePlanes::kReadClass);
    writer.out.push(classed ? 1 : 0);
    RecordPlanes of_records(reads, records);
    if (classed) put_stream(writer, classes, reads.cuts(records), &of_records);
    put_stream(writer, plan, symbols, cuts, &planes);
}

void put_in_groups(Writer& writer, Reads& reads, NumberView records, BasePlanes& bases, const QualityGroups& groups) {
    writer.model = kInGroups;
    writer.shared([&](Writer& whole) { groups.write(whole); });
    GroupPlanes planes(writer.scratch, reads, records, bases, groups);
    planes.offered = {{GroupPlanes::kCycle},
                      {GroupPlanes::kRead, 0, 1},
                      {GroupPlanes::kReadClass, 0, 0xff, static_cast<std::uint32_t>(records.size() / 4)}};
    const auto for_time = static_cast<std::uint32_t>(bases.size() / 4096);
    for (const auto [plane, shift, mask] :
         std::initializer_list<std::array<std::uint8_t, 3>>{{GroupPlanes::kBases, 0, 3},
                                                            {GroupPlanes::kBases, 2, 3},
                                                            {GroupPlanes::kBases, 4, 3},
                                                            {GroupPlanes::kBases, 2, 15},
                                                            {GroupPlanes::kRepeats, 0, 15},
                                                            {GroupPlanes::kStatuses, 0, 31},
                                                            {GroupPlanes::kStatuses, 4, 1}}) {
        if (bases.size() == reads.bases.size()) planes.offered.push_back({plane, shift, mask, for_time});
    }
    const Cuts cuts = bases.cuts();
    const MutableBytes symbols = writer.scratch.array<std::uint8_t>(planes.cuts().total());
    for (std::size_t page = 0; page < cuts.pages(); ++page) {
        groups.join(cuts.part(reads.qualities, page), symbols.data() + planes.cuts().begin(page));
    }
    put_with_classes(writer, reads, records, bases.classes, symbols, planes.cuts(), planes);
}

}  // namespace

void put_qualities(Writer& writer, Reads& reads) {
    const MutableBytes missing = writer.scratch.array<std::uint8_t>(reads.count);
    std::ranges::transform(reads.quality_starts, missing.begin(), [](std::uint32_t start) { return start == kNone; });
    put_stream(writer, missing, reads.pages);
    const NumberView records = with_qualities(writer.scratch, reads);
    BasePlanes planes(writer.scratch, reads, records);
    planes.classes = classify(writer.scratch, reads.qualities, planes.starts());
    if (const QualityGroups groups = QualityGroups::suited_to(reads.qualities); groups.size() > 1) {
        return put_in_groups(writer, reads, records, planes, groups);
    }
    // A plane of bases slows both directions by about a tenth, so it must save more.
    const auto for_time = static_cast<std::uint32_t>(planes.size() / 2048);
    planes.offered = {{BasePlanes::kCycle},
                      {BasePlanes::kCycle, 1},
                      {BasePlanes::kRead, 0, 1},
                      {BasePlanes::kReadClass, 0, 0xff, static_cast<std::uint32_t>(records.size() / 4)},
                      {BasePlanes::kNearBases, 2, 15, for_time},
                      {BasePlanes::kNearBases, 4, 3, for_time},
                      {BasePlanes::kNearBases, 0, 3, for_time},
                      {BasePlanes::kNearBases, 6, 3, for_time},
                      {BasePlanes::kSurroundings, 1, 3, for_time},
                      {BasePlanes::kSurroundings, 0, 15, for_time},
                      {BasePlanes::kSurroundings, 4, 7, for_time}};
    put_with_classes(writer, reads, records, planes.classes, reads.qualities, planes.cuts(), planes);
}

void get_qualities(Reader& reader, Reads& reads) {
    reads.need(ColumnId::length);
    const ByteView missing = get_stream(reader, reader.scratch, reads.count);
    reads.quality_starts = reads.keep.array<std::uint32_t>(reads.count);
    for (std::uint32_t i = 0, total = 0; i < reads.count; ++i) {
        reads.quality_starts[i] = missing[i] != 0 ? kNone : total;
        total += missing[i] != 0 ? 0 : reads.length[i];
    }
    const NumberView records = with_qualities(reader.scratch, reads);
    BasePlanes planes(reader.scratch, reads, records);
    RecordPlanes of_records(reads, records);
    const QualityGroups groups = reader.model == kInGroups ? reader.shared(QualityGroups::read) : QualityGroups();
    if (!reader.skips(records.size()) && reader.in.varint_up_to(1) == 1) {
        planes.classes = get_stream(reader, reader.scratch, records.size(), &of_records);
    }
    if (groups.size() == 1) {
        reads.qualities = get_stream(reader, reads.keep, planes.size(), &planes);
        return;
    }
    GroupPlanes of_groups(reader.scratch, reads, records, planes, groups);
    reads.qualities = reads.keep.array<std::uint8_t>(planes.size());
    groups.split(get_stream(reader, reader.scratch, of_groups.cuts().total(), &of_groups), reads.qualities.data());
}

}  // namespace ransack::columns
