#include "columns/reads.hpp"

#include <algorithm>
#include <bitset>

#include "columns/record.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kMaxOfferedTags = 8;

template <class Byte>
MutableBytes bytes_of(Arena& arena, std::size_t count, Byte byte) {
    const MutableBytes bytes = arena.array<std::uint8_t>(count);
    for (std::size_t i = 0; i < count; ++i) bytes[i] = static_cast<std::uint8_t>(byte(i));
    return bytes;
}

// From the highest bit down: unmapped, not primary, not a proper pair, duplicate, second read, reverse strand.
unsigned flag_hint(std::uint32_t flag) {
    const auto bit = [flag](std::uint32_t mask, unsigned place) { return (flag & mask) != 0 ? 1U << place : 0; };
    return bit(kUnmapped, 5) | bit(kSecondary | kSupplementary, 4) | (bit(0x2, 3) ^ 8) | bit(0x400, 2) |
           bit(kSecond, 1) | bit(kReverse, 0);
}

Text name_group(Text name) {
    std::size_t size = name.size();
    for (int fields = 3; fields > 0 && size > 0;) fields -= name[--size] == ':' ? 1 : 0;
    return name.first(size);
}

}  // namespace

NumberView Reads::mates() {
    if (!mates_.empty()) return mates_;
    need(ColumnId::links);
    need(ColumnId::flag);
    const Arena::Scope scope(scratch);
    const Numbers primaries = scratch.filled<std::uint32_t>(2 * count, kNone);
    const auto side = [&](std::size_t i) { return (flag[i] & kSecond) != 0 ? 1U : 0U; };
    for (auto i = static_cast<std::uint32_t>(count); i-- > 0;) {
        if ((flag[i] & (kSecondary | kSupplementary)) == 0) primaries[2 * heads[i] + side(i)] = i;
    }
    mates_ = keep.array<std::uint32_t>(count);
    for (std::size_t i = 0; i < count; ++i) mates_[i] = primaries[2 * heads[i] + (side(i) ^ 1)];
    return mates_;
}

NumberView Reads::index_of(std::size_t column) {
    TagColumn& values = tags[column];
    if (values.index.empty()) {
        values.index = keep.filled<std::uint32_t>(count, kNone);
        for (std::uint32_t value = 0; value < values.records.size(); ++value)
            values.index[values.records[value]] = value;
    }
    return values.index;
}

NumberView Reads::name_groups() {
    if (!name_groups_.empty()) return name_groups_;
    need(ColumnId::name);
    name_groups_ = keep.array<std::uint32_t>(count);
    for (std::size_t i = 0; i < count; ++i) {
        name_groups_[i] = heads[i] != i ? name_groups_[heads[i]] : hash_text(name_group(names[i]));
    }
    return name_groups_;
}

ByteView Reads::make_hint(unsigned plane) {
    switch (plane) {
        case kFlagHint:
            need(ColumnId::flag);
            return bytes_of(keep, count, [&](std::size_t i) { return flag_hint(flag[i]); });
        case kLinkHint: {
            need(ColumnId::links);
            const MutableBytes links =
                bytes_of(keep, count, [&](std::size_t i) { return previous[i] != kNone ? 2 : 0; });
            for (const std::uint32_t earlier : previous) links.data()[earlier != kNone ? earlier : count] |= 1;
            return links;
        }
        case kMapqHint:
            need(ColumnId::mapq);
            return bytes_of(keep, count, [&](std::size_t i) { return mapq[i]; });
        case kCigarHint:
            need(ColumnId::cigar);
            return cigar_hint;
        case kMismatchHint:
            need(ColumnId::seq);
            return bytes_of(keep, count, [&](std::size_t i) { return std::min(mismatches[i], 255U); });
        default:
            need(ColumnId::layout);
            return bytes_of(keep, count, [&, hash = 0U](std::size_t i) mutable {
                return hash = i > 0 && same(layouts[i], layouts[i - 1]) ? hash : hash_text(layouts[i]);
            });
    }
}

ByteView Reads::hint(unsigned plane) {
    if (plane < kFixedHints) {
        if (hints_[plane].empty()) hints_[plane] = make_hint(plane);
        return hints_[plane];
    }
    if (plane < kFirstTagHint) fail_unknown_plane();
    TagColumn& column = tag(plane - kFirstTagHint);
    if (column.hint.empty()) {
        // The offset puts small numbers of either sign in order, and apart from the 0 of a record without the tag.
        column.hint = keep.filled<std::uint8_t>(count);
        for (std::size_t value = 0; value < column.records.size(); ++value) {
            column.hint[column.records[value]] = static_cast<std::uint8_t>(column.digest(value) + 128);
        }
    }
    return column.hint;
}

// A hint is worth trying if a sample shows more than one value and, for a tag, not very many.
void Reads::offer_hint(unsigned plane) {
    constexpr std::size_t kSampled = 512;
    std::bitset<256> seen;
    if (plane < kFirstTagHint) {
        const ByteView bytes = hint(plane);
        for (std::size_t i = 0; i < count; i += (count / kSampled) | 1) seen.set(bytes[i]);
    } else {
        const TagColumn& column = tags[plane - kFirstTagHint];
        const std::size_t values = column.records.size();
        if (values < kSampled) return;
        for (std::size_t i = 0; i < values; i += (values / kSampled) | 1) seen.set(column.digest(i) & 0xff);
        if (seen.count() > (column.numeric() ? 96 : 24)) return;
    }
    if (seen.count() < 2) return;
    const auto is_tag = [](PlaneField field) { return field.plane >= kFirstTagHint; };
    if (static_cast<std::size_t>(std::ranges::count_if(offered, is_tag)) == kMaxOfferedTags) {
        offered.erase(std::ranges::find_if(offered, is_tag));
    }
    offered.push_back({static_cast<std::uint8_t>(plane)});
    if (plane >= kFirstTagHint) offered.back().name = tag_name(tags[plane - kFirstTagHint].key);
    if (plane == kFlagHint && seen.count() > 4) offered.push_back({kFlagHint, 0, 3});
}

void RecordPlanes::fill(unsigned plane, std::size_t first, MutableBytes out) {
    const std::uint8_t* hints = reads_.hint(plane).data();
    if (records_.empty() || records_.size() == reads_.count) {
        std::copy_n(hints + first, out.size(), out.begin());
    } else {
        std::ranges::transform(records_.subspan(first, out.size()), out.begin(),
                               [hints](auto record) { return hints[record]; });
    }
}

}  // namespace ransack::columns
