#include "columns/tags/layout.hpp"

#include <algorithm>
#include <string_view>
#include <utility>

#include "columns/values/strings.hpp"

namespace ransack::columns {
namespace {

constexpr std::string_view kKinds = "iAfZHB?";
constexpr std::size_t kUnparsedKind = 6;

// By BAM type: its place in kKinds, and the size of its values if that is fixed.
struct TypeInfo {
    std::uint8_t kind = kUnparsedKind;
    std::uint8_t size = 0;
    std::uint32_t mask = 0;
    std::uint32_t sign = 0;
};

const std::array<TypeInfo, 256> kTypes = []() noexcept {
    std::array<TypeInfo, 256> types{};
    for (const char letter : std::string_view("cCsSiIAfZHB")) {
        const auto type = static_cast<std::uint8_t>(letter);
        const unsigned size = type_size(type);
        const std::size_t kind = kKinds.find(letter);
        const auto mask = static_cast<std::uint32_t>((std::uint64_t{1} << 8 * size) - 1);
        types[type] = {static_cast<std::uint8_t>(kind == std::string_view::npos ? 0 : kind),
                       static_cast<std::uint8_t>(size), mask, type >= 'a' ? mask / 2 + 1 : 0};
    }
    return types;
}();

// The bytes of a Z, H or B value, or more than `rest` has if it is malformed.
std::size_t text_size(std::uint8_t type, ByteView rest) {
    if (type == 'Z' || type == 'H') {
        const auto* end = static_cast<const std::uint8_t*>(std::memchr(rest.data(), 0, rest.size()));
        return end == nullptr ? rest.size() + 1 : static_cast<std::size_t>(end - rest.data());
    }
    if (type != 'B' || rest.size() < 5 || rest[0] == 'A' || type_size(rest[0]) == 0) return rest.size() + 1;
    return 5 + std::size_t{load<std::uint32_t>(rest.data() + 1)} * type_size(rest[0]);
}

}  // namespace

std::uint64_t tag_bytes(const TagColumn& column) {
    const std::uint8_t kind = column.key[2];
    std::uint64_t bytes = column.records.size() * (kind == kUnparsed ? 0 : kind == 'Z' || kind == 'H' ? 4 : 3);
    for (const Text text : column.texts) bytes += text.size();
    for (const std::uint8_t type : column.types) bytes += type_size(type);
    return bytes;
}

TagSplitter::TagSplitter() : columns_(kKinds.size() << 16) {}

void TagSplitter::start(Reads& reads) {
    reads_ = &reads;
    for (const std::size_t place : claimed_) columns_[place] = 0;
    claimed_.clear();
    last_record_.fill(kNone);
    counts_ = {};
    origins_ = reads.keep.array<const std::uint8_t*>(reads.count);
    sizes_ = reads.keep.array<std::uint32_t>(reads.count);
    layouts_.clear();
    values_.clear();
}

// The last place is kept for unparsed tags, which can take anything.
std::size_t TagSplitter::open_column(std::size_t place) {
    std::vector<TagColumn>& tags = reads_->tags;
    if (tags.size() >= kMaxTagColumns && place >> 16 != kUnparsedKind) return 0;
    tags.emplace_back().key = {static_cast<std::uint8_t>(place), static_cast<std::uint8_t>(place >> 8),
                               static_cast<std::uint8_t>(kKinds[place >> 16])};
    claimed_.push_back(place);
    return columns_[place] = static_cast<std::uint8_t>(tags.size());
}

void TagSplitter::add(std::uint32_t record, ByteView tags) {
    const std::size_t most = std::min(tags.size() / 4, kMaxTagColumns) + 1;
    const std::size_t before = layouts_.size();
    std::uint8_t* const layout = layouts_.extend(most);
    std::uint8_t* const values = values_.extend(most * sizeof(Value));
    std::size_t count = 0;
    const auto note = [&](std::size_t place, Value value) {
        std::size_t column = columns_[place];
        if (column == 0 && (column = open_column(place)) == 0) return false;
        if (last_record_[--column] == record) return false;
        last_record_[column] = record;
        ++counts_[column];
        layout[count] = static_cast<std::uint8_t>(column);
        store(values + sizeof(Value) * count++, value);
        return true;
    };
    std::size_t at = 0;
    while (tags.size() - at >= 4) {
        const std::uint8_t type = tags[at + 2];
        const TypeInfo& info = kTypes[type];
        const ByteView rest = tags.subspan(at + 3);
        const std::size_t size = info.size != 0 ? info.size : text_size(type, rest);
        if (size > rest.size()) break;
        Value value{static_cast<std::uint32_t>(at + 3), static_cast<std::uint32_t>(size)};
        if (info.size != 0) value = {((load<std::uint32_t>(rest.data()) & info.mask) ^ info.sign) - info.sign, type};
        if (!note(std::size_t{info.kind} << 16 | load<std::uint16_t>(&tags[at]), value)) break;
        at += 3 + size + (type == 'Z' || type == 'H' ? 1 : 0);
    }
    if (at != tags.size()) {
        note(kUnparsedKind << 16, {static_cast<std::uint32_t>(at), static_cast<std::uint32_t>(tags.size() - at)});
    }
    origins_[record] = tags.data();
    sizes_[record] = static_cast<std::uint32_t>(count);
    layouts_.resize(before + count);
    values_.resize(layouts_.size() * sizeof(Value));
}

void TagSplitter::finish() {
    Reads& reads = *reads_;
    for (std::size_t number = 0; number < reads.tags.size(); ++number) {
        TagColumn& column = reads.tags[number];
        const std::size_t count = std::exchange(counts_[number], 0);
        column.records = reads.keep.array<std::uint32_t>(count);
        if (column.numeric()) {
            column.numbers = reads.keep.array<std::uint32_t>(count);
            column.types = reads.keep.array<std::uint8_t>(count);
        } else {
            column.texts = reads.keep.array<Text>(count);
        }
    }
    reads.layouts = reads.keep.array<Text>(reads.count);
    const std::uint8_t* layout = layouts_.data();
    const std::uint8_t* next = values_.data();
    for (std::uint32_t record = 0; record < reads.count; layout += sizes_[record++]) {
        reads.layouts[record] = {layout, sizes_[record]};
        for (const std::uint8_t number : reads.layouts[record]) {
            const TagColumn& column = reads.tags[number];
            const std::uint32_t at = counts_[number]++;
            const auto value = load<Value>(std::exchange(next, next + sizeof(Value)));
            column.records[at] = record;
            if (column.texts.data() == nullptr) {
                column.numbers[at] = value.first;
                column.types[at] = static_cast<std::uint8_t>(value.second);
            } else {
                column.texts[at] = {origins_[record] + value.first, value.second};
            }
        }
    }
}

void put_layouts(Writer& writer, Reads& reads) {
    RecordPlanes planes(reads);
    put_strings(writer, reads.layouts, &planes);
    reads.offer_hint(kLayoutHint);
}

void get_layouts(Reader& reader, Reads& reads) {
    RecordPlanes planes(reads);
    reads.layouts = get_strings(reader, reads.count, &planes);
    std::uint64_t total = 0;
    for (const Text layout : reads.layouts) total += layout.size();
    reader.claim(total);
    std::array<std::size_t, 256> counts{};
    for (const Text layout : reads.layouts) {
        for (const std::uint8_t number : layout) ++counts[number];
    }
    std::array<std::uint32_t*, 256> next{};
    for (std::size_t number = 0; number < counts.size(); ++number) {
        if (counts[number] > (number < reads.tags.size() ? reads.count : 0)) fail_corrupt("a layout of tags");
        if (number >= reads.tags.size()) continue;
        reads.tags[number].records = reads.keep.array<std::uint32_t>(counts[number]);
        next[number] = reads.tags[number].records.data();
    }
    for (std::uint32_t record = 0; record < reads.count; ++record) {
        for (const std::uint8_t number : reads.layouts[record]) *next[number]++ = record;
    }
    for (const TagColumn& column : reads.tags) {
        if (std::ranges::adjacent_find(column.records) != column.records.end()) fail_corrupt("a layout repeats a tag");
    }
}

}  // namespace ransack::columns
