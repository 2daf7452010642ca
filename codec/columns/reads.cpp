#include "columns/reads.hpp"

#include <algorithm>
#include <bitset>
#include <functional>

#include "columns/record.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kMaxOfferedTags = 8;

template <class Byte>
MutableBytes bytes_of(Arena& arena, NumberView numbers, Byte byte) {
    const MutableBytes bytes = arena.array<std::uint8_t>(numbers.size());
    std::uint8_t* __restrict out = bytes.data();
    for (const std::uint32_t number : numbers) *out++ = static_cast<std::uint8_t>(byte(number));
    return bytes;
}

// The low byte of each text's hash, plus `offset`. Texts that are few mostly share their bytes, and are hashed once.
MutableBytes digest_bytes(Arena& arena, TextView texts, std::uint8_t offset) {
    struct Known {
        const std::uint8_t* data = nullptr;
        std::size_t size = kNone;
        std::uint8_t byte = 0;
    };
    std::array<Known, 64> known{};
    const MutableBytes bytes = arena.array<std::uint8_t>(texts.size());
    for (std::size_t i = 0; i < texts.size(); ++i) {
        const Text text = texts[i];
        Known& slot = known[reinterpret_cast<std::uintptr_t>(text.data()) * 0x9e3779b97f4a7c15 >> 58];
        if (slot.data != text.data() || slot.size != text.size()) {
            slot = {text.data(), text.size(), static_cast<std::uint8_t>(hash_text(text) + offset)};
        }
        bytes[i] = slot.byte;
    }
    return bytes;
}

// From the highest bit down: unmapped, not primary, not a proper pair, duplicate, second read, reverse strand.
unsigned flag_hint(std::uint32_t flag) {
    static_assert(kUnmapped == 4 && kSecondary == 0x100 && kSupplementary == 0x800 && kSecond == 0x80 &&
                  kReverse == 16);
    return (flag << 3 & 32) | ((flag >> 4 | flag >> 7) & 16) | (~flag << 2 & 8) | (flag >> 8 & 4) | (flag >> 6 & 2) |
           (flag >> 4 & 1);
}

Text name_group(Text name) {
    std::size_t size = name.size();
    for (int fields = 3; fields > 0 && size > 0;) fields -= name[--size] == ':' ? 1 : 0;
    return name.first(size);
}

}  // namespace

NumberView Reads::followers() {
    need(ColumnId::links);
    if (head_records.empty()) {
        const NumberView before = previous;
        head_records = indices_where(keep, count, [=](std::size_t i) { return before[i] == kNone; });
        follower_records = indices_where(keep, count, [=](std::size_t i) { return before[i] != kNone; });
    }
    return follower_records;
}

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
            return bytes_of(keep, flag, [](std::uint32_t own) { return flag_hint(own); });
        case kLinkHint: {
            need(ColumnId::links);
            const MutableBytes links = bytes_of(keep, previous, [](std::uint32_t own) { return own != kNone ? 2 : 0; });
            for (const std::uint32_t i : followers()) links[previous[i]] |= 1;
            return links;
        }
        case kMapqHint:
            need(ColumnId::mapq);
            return bytes_of(keep, mapq, std::identity());
        case kCigarHint:
            need(ColumnId::cigar);
            return cigar_hint;
        case kMismatchHint:
            need(ColumnId::seq);
            return bytes_of(keep, mismatches, [](std::uint32_t own) { return std::min(own, 255U); });
        default:
            need(ColumnId::layout);
            return digest_bytes(keep, layouts, 0);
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
        const MutableBytes own = column.numeric()
                                     ? bytes_of(keep, column.numbers, [](std::uint32_t number) { return number + 128; })
                                     : digest_bytes(keep, column.texts, 128);
        const NumberView records = column.records;
        const MutableBytes all = records.size() == count ? own : keep.filled<std::uint8_t>(count);
        for (std::size_t value = 0; all.data() != own.data() && value < records.size(); ++value)
            all[records[value]] = own[value];
        column.hint = all;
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
