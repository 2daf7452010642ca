// Tags with an element for each base, such as original qualities and kinetics. They are put in sequencing order and
// coded given the bases around them, the quality, and the last such tag.
#include <algorithm>

#include "columns/models/bisulfite/calls.hpp"
#include "columns/models/cycles.hpp"
#include "columns/models/flows/homopolymers.hpp"
#include "columns/record.hpp"
#include "columns/tags/layout.hpp"
#include "columns/tags/literals/literals.hpp"

namespace ransack::columns {
namespace {

// How the tag lies in its record. Stored in archives.
enum Direction : std::uint8_t {
    kAsAligned,  // like QUAL
    kAsSequenced,
    kOtherStrand,
};

constexpr unsigned kMirrored = 4;  // added to a direction

// In place of another tag's column.
constexpr std::uint8_t kExpectedCalls = 0xfe;
constexpr std::uint8_t kNoOtherTag = 0xff;

bool is_reversed(Direction direction, std::uint32_t flag) {
    return direction == kAsAligned ? (flag & kReverse) != 0 : direction == kOtherStrand;
}

template <class T>
void reverse_elements(ByteView from, std::uint8_t* __restrict to) {
    for (std::size_t at = 0; at < from.size(); at += sizeof(T))
        store(to + at, load<T>(&from[from.size() - at - sizeof(T)]));
}

std::uint8_t* copy_elements(ByteView from, unsigned size, bool reversed, std::uint8_t* to) {
    if (!reversed) return copy_wide(from, to);
    if (size == 1) return copy_reversed(from, to);
    (size == 2 ? reverse_elements<std::uint16_t> : reverse_elements<std::uint32_t>)(from, to);
    return to + from.size();
}

// Only bytes can serve the next tag as a plane.
void remember(TagColumn& column, std::uint8_t type, ByteView elements) {
    if (type_size(type) == 1) column.by_base = elements;
}

// Gives `planes` the plane that should tell most, and returns how the archive names it.
std::uint8_t choose_other(Arena& arena, Reads& reads, std::size_t number, NumberView records, bool calls,
                          BasePlanes& planes) {
    std::size_t other = number;
    const Cuts cuts = planes.cuts();
    while (other-- > 0 && !(reads.tags[other].by_base_cuts == cuts)) continue;
    if (!calls && other >= number) return kNoOtherTag;
    planes.other = calls ? expected_calls(arena, reads, records, planes.starts()) : reads.tags[other].by_base;
    planes.offered.push_back({BasePlanes::kOtherTag});
    return calls ? kExpectedCalls : static_cast<std::uint8_t>(other);
}

}  // namespace

std::vector<PlaneField> per_base_fields(bool far_bases) {
    std::vector<PlaneField> fields = {
        {BasePlanes::kQuality}, {BasePlanes::kCycle}, {BasePlanes::kRead, 0, 1}, {BasePlanes::kSurroundings, 4, 7}};
    for (const std::uint8_t plane : {BasePlanes::kNearBases, BasePlanes::kEarlierBases, BasePlanes::kLaterBases}) {
        for (std::uint8_t shift = 0; shift < 8; shift += 2) fields.push_back({plane, shift, 3});
        if (!far_bases) break;
    }
    return fields;
}

bool is_per_base(Text value, std::uint8_t kind, std::size_t read_length) {
    return kind == 'B' ? load<std::uint32_t>(&value[1]) == read_length : value.size() == read_length;
}

// PacBio's kinetics stay as sequenced when a read is aligned, and those of the reverse strand begin with 'r'.
// Ultima's tp turns with its read.
void put_per_base(Writer& writer, Reads& reads, std::size_t number, NumberView records, TextView texts) {
    writer.used(kPerBase);
    TagColumn& column = reads.tags[number];
    const bool array = column.key[2] == 'B';
    const std::uint8_t type = array ? texts[0][0] : 'A';
    const auto elements_of = [&](std::size_t n) { return texts[n].subspan(array ? kArrayHead : 0); };
    const bool mirrored = type_size(type) == 1 && mirrors_in_homopolymers(reads, records, Order::aligned, elements_of);
    const Direction direction = !array || mirrored ? kAsAligned : column.key[0] == 'r' ? kOtherStrand : kAsSequenced;
    BasePlanes planes(writer.scratch, reads, records);
    planes.offered = per_base_fields(array);
    const Cuts cuts = planes.cuts();
    const MutableBytes elements = writer.keep.array<std::uint8_t>(planes.size() * type_size(type));
    std::uint8_t* at = elements.data();
    for (std::size_t n = 0; n < records.size(); ++n)
        at = copy_elements(elements_of(n), type_size(type), is_reversed(direction, reads.flag[records[n]]), at);

    writer.out.push(type);
    writer.out.push(static_cast<std::uint8_t>(direction + (mirrored ? kMirrored : 0)));
    writer.out.push(
        choose_other(writer.scratch, reads, number, records, !array && is_methylation_calls(elements), planes));
    if (mirrored) {
        put_mirrored(writer, plan_mirrored(writer, reads, records, elements, planes), reads, elements, planes);
    } else {
        put_elements(writer, elements, type, cuts, &planes);
    }
    remember(column, type, elements);
    if (!column.by_base.empty()) column.by_base_cuts = cuts.kept(writer.keep);
}

Texts get_per_base(Reader& reader, Reads& reads, std::size_t number, NumberView records) {
    const std::uint8_t type = reader.in.byte();
    const unsigned way = reader.in.byte();
    const bool mirrored = (way & kMirrored) != 0;
    const auto direction = static_cast<Direction>(way & ~kMirrored);
    if (direction > kOtherStrand) fail_needs_newer("an unknown direction of a per-base tag");
    const std::uint8_t other = reader.in.byte();
    const unsigned size = type_size(type);
    if (size == 0 || (mirrored && size != 1)) fail_corrupt("the type of a per-base tag");
    BasePlanes planes(reader.scratch, reads, records);
    if (other == kExpectedCalls) planes.other = expected_calls(reader.scratch, reads, records, planes.starts());
    if (other < kExpectedCalls) planes.other = reads.tag(other).by_base;
    const MutableBytes elements = mirrored ? get_mirrored(reader, reads, records, planes)
                                           : get_elements(reader, reader.keep, planes.size(), type, &planes);
    remember(reads.tags[number], type, elements);

    const std::size_t head = type == 'A' ? 0 : kArrayHead;
    const Texts texts = reader.keep.array<Text>(records.size());
    std::uint8_t* at = reader.keep.array<std::uint8_t>(elements.size() + head * records.size()).data();
    for (std::size_t n = 0; n < records.size(); ++n) {
        const std::uint32_t length = reads.length[records[n]];
        std::uint8_t* const first = at;
        first[0] = type;
        store(first + 1, length);
        at = copy_elements(elements.subspan(std::size_t{planes.starts()[n]} * size, std::size_t{length} * size), size,
                           is_reversed(direction, reads.flag[records[n]]), first + head);
        texts[n] = {first, at};
    }
    return texts;
}

}  // namespace ransack::columns
