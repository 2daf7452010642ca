#include "columns/models/flows/homopolymers.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "columns/record.hpp"

namespace ransack::columns {
namespace {

constexpr unsigned kFar = 15;

// For each base: how many of its homopolymer come before it, times 16, plus how many after, each up to kFar. A read's
// first and last homopolymers may have been trimmed, so their ends count as far off. The low three bits of a code tell
// bases apart, whether it is BAM's or one of cycles_of.
void measure_runs(const std::uint8_t* __restrict codes, std::size_t length, std::uint8_t* __restrict runs) {
    const auto further = [&](unsigned count, std::size_t at) {
        return ((codes[at] ^ codes[at - 1]) & 7) == 0 ? count + (count < kFar ? 1 : 0) : 0;
    };
    if (length == 0) return;
    unsigned after = kFar;
    for (std::size_t at = length - 1; at > 0; after = further(after, at--)) runs[at] = static_cast<std::uint8_t>(after);
    runs[0] = kFar;
    std::size_t at = 1;
    for (; at < length && further(0, at) != 0; ++at) runs[at] = kFar;
    for (unsigned before = 0; at < length; ++at) {
        before = further(before, at);
        runs[at] |= static_cast<std::uint8_t>(before << 4);
    }
}

// How far back a base's mirror image is, if that is above 0.
int mirror_distance(std::uint8_t run) { return (run >> 4) - (run & 15); }

// QUAL and the tags nearly always ask about the same records, so the last answer is kept. The caller gets a copy,
// because a tag may have QUAL decoded in the middle of its own stream, for other records.
HomopolymerHalves halves_of(Reads& reads, NumberView records, std::size_t bases) {
    if (std::ranges::equal(records, reads.halves.records)) return reads.halves;
    Arena& keep = reads.keep;
    const MutableBytes all_runs = keep.array<std::uint8_t>(bases);
    const Numbers all_sources = keep.array<std::uint32_t>(bases);
    std::uint32_t* __restrict const places = keep.array<std::uint32_t>(bases).data();
    std::uint8_t* __restrict const shapes = keep.array<std::uint8_t>(bases).data();
    std::uint8_t* __restrict const flanks = keep.array<std::uint8_t>(bases).data();
    std::uint32_t kept = 0;
    std::uint32_t start = 0;
    for (const std::uint32_t i : records) {
        const std::uint8_t* const codes = cycles_of(reads, i);
        std::uint8_t* const runs = all_runs.data() + start;
        std::uint32_t* const sources = all_sources.data() + start;
        const std::uint32_t length = reads.length[i];
        const std::uint32_t first = kept;
        measure_runs(codes, length, runs);
        for (std::uint32_t at = 0; at < length; ++at) {
            const int distance = std::max(mirror_distance(runs[at]), 0);
            places[kept] = start + at;
            sources[at] = kept;
            sources[at] = sources[at - distance];
            kept += distance == 0 ? 1 : 0;
        }
        for (std::uint32_t n = first; n < kept; ++n) {
            const std::uint8_t run = all_runs[places[n]];
            const std::uint8_t* const code = codes + (places[n] - start);
            const int before = run >> 4;
            const int after = run & 15;
            shapes[n] = static_cast<std::uint8_t>((run & 0xf0) | std::min(before + after, 15));
            flanks[n] =
                static_cast<std::uint8_t>((code[-before - 1] & 3) | (code[0] & 3) << 2 | (code[after + 1] & 3) << 4);
        }
        start += length;
    }
    reads.halves = {keep.copy(records), all_runs, all_sources, {places, kept}, {shapes, kept}, {flanks, kept}};
    return reads.halves;
}

// For the bases that are kept.
class HalfPlanes final : public Planes {
public:
    // Stored in archives. Those below are BasePlanes'.
    enum Plane : std::uint8_t { kShape = 16, kFlanks };

    HalfPlanes(const HomopolymerHalves& halves, BasePlanes& bases) : halves_(halves), bases_(bases) {}

    [[nodiscard]] std::vector<PlaneField> offer() const override {
        std::vector<PlaneField> fields = {{kShape},         {kShape, 4, 15},  {kShape, 0, 15},
                                          {kFlanks, 0, 3},  {kFlanks, 2, 3},  {kFlanks, 4, 3},
                                          {kFlanks, 0, 15}, {kFlanks, 2, 15}, {kFlanks, 0, 63}};
        std::ranges::copy_if(bases_.offered, std::back_inserter(fields), [](PlaneField field) {
            return field.plane == BasePlanes::kCycle || field.plane >= BasePlanes::kReadClass;
        });
        return fields;
    }

    void fill(unsigned plane, std::size_t first, MutableBytes out) override {
        if (plane == kShape || plane == kFlanks) {
            std::ranges::copy((plane == kShape ? halves_.shapes : halves_.flanks).subspan(first, out.size()),
                              out.begin());
            return;
        }
        constexpr std::size_t kWindow = 1024;
        std::array<std::uint8_t, kWindow + Arena::kSlack> window;
        for (NumberView places = halves_.places.subspan(first, out.size()); !places.empty();) {
            const std::size_t from = places.front();
            const std::size_t size = std::min(kWindow, places.back() + 1 - from);
            const auto count = static_cast<std::size_t>(std::ranges::lower_bound(places, from + size) - places.begin());
            bases_.fill(plane, from, MutableBytes(window).first(size));
            std::ranges::transform(places.first(count), out.begin(), [&](std::size_t at) { return window[at - from]; });
            places = places.subspan(count);
            out = out.subspan(count);
        }
    }

private:
    const HomopolymerHalves& halves_;
    BasePlanes& bases_;
};

// Calls visit(place) for each base that is not kept.
template <class Visit>
void each_mirrored(const HomopolymerHalves& halves, Visit visit) {
    for (std::size_t at = 0; at < halves.runs.size(); ++at) {
        if (mirror_distance(halves.runs[at]) > 0) visit(at);
    }
}

}  // namespace

// Steady values mirror by chance, so it counts only if the value often changes right after a mirrored one.
bool mirrors_in_homopolymers(const Reads& reads, NumberView records, Order order,
                             const std::function<ByteView(std::size_t)>& elements_of) {
    constexpr std::size_t kSampled = 16384;
    constexpr std::size_t kLongest = 512;
    std::array<std::uint8_t, kLongest> codes;
    std::array<std::uint8_t, kLongest> runs;
    std::size_t broken = 0;
    std::size_t changes = 0;
    for (std::size_t n = 0, seen = 0; n < records.size() && seen < kSampled && broken < 8 + changes / 16; ++n) {
        const ByteView bases = reads.bases.subspan(reads.starts[records[n]], reads.length[records[n]]);
        const bool turned = order == Order::sequenced && (reads.flag[records[n]] & kReverse) != 0;
        const std::size_t length = std::min(bases.size(), kLongest);
        for (std::size_t at = 0; at < length; ++at) codes[at] = bases[turned ? bases.size() - 1 - at : at];
        measure_runs(codes.data(), length, runs.data());
        const ByteView elements = elements_of(n);
        for (std::size_t at = 1; at < length; ++at) {
            const int distance = mirror_distance(runs[at]);
            if (distance <= 0 || runs[at] >> 4 == kFar) continue;
            broken += elements[at] != elements[at - distance] ? 1 : 0;
            changes += elements[at] != elements[at + 1] ? 1 : 0;
        }
        seen += length;
    }
    return changes >= 32 * (broken + 1);
}

MirroredPlan plan_mirrored(Writer& writer, Reads& reads, NumberView records, ByteView elements, BasePlanes& planes) {
    const HomopolymerHalves halves = halves_of(reads, records, planes.size());
    HalfPlanes of_halves(halves, planes);
    const ByteView kept = pick(writer.scratch, elements, halves.places);
    return {records, kept, plan_stream(writer, kept, &of_halves)};
}

void put_mirrored(Writer& writer, const MirroredPlan& plan, Reads& reads, ByteView elements, BasePlanes& planes) {
    const HomopolymerHalves halves = halves_of(reads, plan.records, planes.size());
    HalfPlanes of_halves(halves, planes);
    const ByteView kept = plan.kept;
    const Cuts cuts = planes.cuts();
    const Cuts kept_cuts = cuts.among(writer.scratch, halves.places);
    put_stream(writer, plan.stream, kept, kept_cuts, &of_halves);
    const ByteView expected = pick(writer.scratch, kept, halves.sources);
    const MutableBytes errors = writer.scratch.filled<std::uint8_t>(elements.size() - kept.size());
    if (!same(elements, expected))
        each_mirrored(halves,
                      [&, next = errors.data()](std::size_t at) mutable { *next++ = elements[at] ^ expected[at]; });
    put_stream(writer, errors,
               cuts.derive(writer.scratch, [&](std::size_t page) { return cuts.end(page) - kept_cuts.end(page); }));
}

MutableBytes get_mirrored(Reader& reader, Reads& reads, NumberView records, BasePlanes& planes) {
    const HomopolymerHalves halves = halves_of(reads, records, reader.claim(planes.size()));
    HalfPlanes of_halves(halves, planes);
    const MutableBytes elements =
        pick(reader.keep, get_stream(reader, reader.scratch, halves.places.size(), &of_halves), halves.sources);
    const ByteView errors = get_stream(reader, reader.scratch, elements.size() - halves.places.size());
    if (std::accumulate(errors.begin(), errors.end(), std::uint8_t{0}, std::bit_or<std::uint8_t>()) != 0)
        each_mirrored(halves, [&, next = errors.data()](std::size_t at) mutable { elements[at] ^= *next++; });
    return elements;
}

}  // namespace ransack::columns
