#include "columns/tags/layout.hpp"

#include <algorithm>
#include <bitset>
#include <numeric>
#include <string_view>
#include <utility>
#include <vector>

#include "base/prefetch.hpp"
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

[[gnu::always_inline]] inline std::size_t string_size(ByteView rest) {
    const auto zeros_at = [&](std::size_t at) {
        const auto word = load<std::uint64_t>(rest.data() + at);
        return (word - 0x0101010101010101) & ~word & 0x8080808080808080;
    };
    for (std::size_t at = 0; at < 24; at += 8) {
        if (zeros_at(at) != 0) return at + static_cast<std::size_t>(std::countr_zero(zeros_at(at))) / 8;
    }
    const auto* end = static_cast<const std::uint8_t*>(std::memchr(rest.data(), 0, rest.size()));
    return end == nullptr ? rest.size() : static_cast<std::size_t>(end - rest.data());
}

// The bytes of a Z, H or B value, or more than `rest` has if it is malformed.
[[gnu::always_inline]] inline std::size_t text_size(std::uint8_t type, ByteView rest) {
    if (type == 'Z' || type == 'H') {
        const std::size_t size = string_size(rest);
        return size < rest.size() ? size : rest.size() + 1;
    }
    if (type != 'B' || rest.size() < 5 || rest[0] == 'A' || type_size(rest[0]) == 0) return rest.size() + 1;
    return 5 + std::size_t{load<std::uint32_t>(rest.data() + 1)} * type_size(rest[0]);
}

// A tag's name and type.
std::uint32_t head_of(ByteView tag) { return load<std::uint32_t>(tag.data()) & 0xffffff; }

// How many records have each column, given how many use each layout.
std::array<std::size_t, 256> count_tags(TextView layouts, NumberView uses, std::size_t columns) {
    std::array<std::size_t, 256> counts{};
    for (std::size_t layout = 0; layout < layouts.size(); ++layout) {
        std::bitset<256> seen;
        for (const std::uint8_t number : layouts[layout]) {
            if (number >= columns) fail_corrupt("a layout of tags");
            if (seen[number]) fail_corrupt("a layout repeats a tag");
            seen[number] = true;
            counts[number] += uses[layout];
        }
    }
    return counts;
}

// Four sets of counters take turns, as most records have the same layout.
NumberView count_uses(Arena& arena, NumberView sources, std::size_t layouts) {
    const Numbers uses = arena.filled<std::uint32_t>(4 * layouts);
    for (std::size_t i = 0; i < sources.size(); ++i) ++uses[i % 4 * layouts + sources[i]];
    for (std::size_t at = layouts; at < uses.size(); ++at) uses[at % layouts] += uses[at];
    return uses.first(layouts);
}

// The records whose layout is marked, or all if there are no marks.
Numbers records_with(Arena& arena, ByteView marks, NumberView sources) {
    if (!marks.empty())
        return indices_where(arena, sources.size(), [=](std::size_t i) { return marks[sources[i]] != 0; });
    const Numbers everyone = arena.array<std::uint32_t>(sources.size());
    std::iota(everyone.begin(), everyone.end(), 0U);
    return everyone;
}

void list_rare_tags(Reads& reads, TextView layouts, NumberView sources, const std::bitset<256>& rare,
                    const std::array<std::size_t, 256>& counts) {
    Arena& scratch = reads.scratch;
    std::array<std::uint32_t*, 256> next{};
    for (std::size_t number = 0; number < reads.tags.size(); ++number) {
        if (rare[number])
            next[number] = (reads.tags[number].records = reads.keep.array<std::uint32_t>(counts[number])).data();
    }
    std::size_t bytes = 0;
    for (const Text layout : layouts) bytes += layout.size();
    std::uint8_t* end = scratch.array<std::uint8_t>(bytes).data();
    const Texts parts = scratch.array<Text>(layouts.size());
    const MutableBytes marks = scratch.array<std::uint8_t>(layouts.size());
    for (std::size_t n = 0; n < layouts.size(); ++n) {
        const std::uint8_t* const begin = end;
        end = std::ranges::copy_if(layouts[n], end, [&](std::uint8_t number) { return rare[number]; }).out;
        parts[n] = {begin, end};
        marks[n] = begin != end ? 1 : 0;
    }
    for (const std::uint32_t record : records_with(scratch, marks, sources)) {
        for (const std::uint8_t number : parts[sources[record]]) *next[number]++ = record;
    }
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
    reads_records_ = false;
    for (const std::size_t place : claimed_) columns_[place] = 0;
    claimed_.clear();
    open_.fill({});
    order_.fill(open_.data());
    pool_ = {};
    reads.layouts = reads.keep.array<Text>(reads.count);
}

// Returns the new column + 1, or 0. The last place is kept for unparsed tags, which can take anything.
std::size_t TagSplitter::open_column(std::size_t place) {
    std::vector<TagColumn>& tags = reads_->tags;
    if (tags.size() >= kMaxTagColumns && place >> 16 != kUnparsedKind) return 0;
    tags.emplace_back().key = {static_cast<std::uint8_t>(place), static_cast<std::uint8_t>(place >> 8),
                               static_cast<std::uint8_t>(kKinds[place >> 16])};
    claimed_.push_back(place);
    return columns_[place] = static_cast<std::uint8_t>(tags.size());
}

TagSplitter::Open* TagSplitter::column_at(std::size_t place) {
    const std::size_t column = columns_[place] != 0 ? columns_[place] : open_column(place);
    return column == 0 ? nullptr : &open_[column - 1];
}

TagSplitter::Open* TagSplitter::column_for(ByteView tags, std::uint32_t record) {
    const TypeInfo& info = kTypes[tags[2]];
    const ByteView rest = tags.subspan(3);
    if ((info.size != 0 ? info.size : text_size(tags[2], rest)) > rest.size()) return nullptr;
    Open* const open = column_at(std::size_t{info.kind} << 16 | load<std::uint16_t>(tags.data()));
    if (open == nullptr || open->next_record > record) return nullptr;
    open->head = head_of(tags);
    open->size = info.size;
    open->mask = info.mask;
    open->sign = info.sign;
    return open;
}

// The first columns usually run through the whole slice. The rest start small, as there may be many.
void TagSplitter::grow(Open& open, std::uint32_t record) {
    constexpr std::size_t kLikelyFull = 24;
    const auto column = static_cast<std::size_t>(&open - open_.data());
    const auto most = static_cast<std::uint32_t>(open.count + reads_->count - record);
    open.capacity = column < kLikelyFull && record < 16 ? most : std::min(most, 4 * open.count + 256);
    const auto enlarge = [&]<class T>(T*& array) {
        T* const larger = reads_->keep.array<T>(open.capacity).data();
        std::copy_n(std::exchange(array, larger), open.count, larger);
    };
    if (open.records != nullptr) enlarge(open.records);
    if (!reads_->tags[column].numeric()) return enlarge(open.texts);
    enlarge(open.numbers);
    enlarge(open.types);
}

inline std::size_t TagSplitter::append(Open& open, std::uint32_t record) {
    const std::uint32_t at = open.count;
    if (at == open.capacity) [[unlikely]]
        grow(open, record);
    if (at != record) {
        if (open.records == nullptr) [[unlikely]] {
            open.records = reads_->keep.array<std::uint32_t>(open.capacity).data();
            std::iota(open.records, open.records + at, 0U);
        }
        prefetch(open.records + at, 256);
        open.records[at] = record;
    }
    open.count = at + 1;
    open.next_record = record + 1;
    return at;
}

// Short texts move close together, which saves later passes from going back to the records.
inline Text TagSplitter::pooled(Text text) {
    constexpr std::size_t kPoolBytes = 1 << 16;
    if (text.size() > kPoolBytes / 64) {
        reads_records_ = true;
        return text;
    }
    if (text.size() >= pool_.size()) pool_ = reads_->keep.array<std::uint8_t>(kPoolBytes);
    copy_wide(text, pool_.data());
    return std::exchange(pool_, pool_.subspan(text.size())).first(text.size());
}

// A text that repeats the one before shares its bytes.
[[gnu::always_inline]] inline void TagSplitter::add_text(Open& open, std::uint32_t record, Text text) {
    const std::size_t at = append(open, record);
    prefetch(open.texts + at, 512);
    open.texts[at] = at != 0 && same(open.texts[at - 1], text) ? open.texts[at - 1] : pooled(text);
}

// Each tag is first taken to be the one that the last record had in its place, which spares it all look-ups.
void TagSplitter::add(std::uint32_t record, ByteView tags) {
    std::size_t count = 0;
    bool changed = record == 0;
    for (; tags.size() >= 4; ++count) {
        Open* open = order_[count];
        const std::uint32_t head = head_of(tags);
        if (open->head != head || open->next_record > record) [[unlikely]] {
            if ((open = column_for(tags, record)) == nullptr) break;
            changed = std::exchange(order_[count], open) != open || changed;
        }
        const ByteView rest = tags.subspan(3);
        const auto type = static_cast<std::uint8_t>(head >> 16);
        std::size_t size = open->size;
        if (size != 0) {
            if (size > rest.size()) break;
            const std::size_t at = append(*open, record);
            prefetch(open->numbers + at, 256);
            prefetch(open->types + at, 128);
            open->numbers[at] = ((load<std::uint32_t>(rest.data()) & open->mask) ^ open->sign) - open->sign;
            open->types[at] = type;
        } else {
            if ((size = text_size(type, rest)) > rest.size()) break;
            add_text(*open, record, rest.first(size));
            size += type == 'B' ? 0 : 1;
        }
        open->bytes += 3 + size;
        tags = rest.subspan(size);
    }
    if (!tags.empty()) {
        Open* const unparsed = order_[count++] = column_at(kUnparsedKind << 16);
        add_text(*unparsed, record, tags);
        unparsed->bytes += tags.size();
        changed = true;
    }
    const Texts layouts = reads_->layouts;
    layouts[record] = changed || count != layouts[record - 1].size() ? layout_of(count) : layouts[record - 1];
}

Text TagSplitter::layout_of(std::size_t count) {
    std::uint8_t layout[kMaxTagColumns + Arena::kSlack];
    for (std::size_t n = 0; n < count; ++n) layout[n] = static_cast<std::uint8_t>(order_[n] - open_.data());
    return pooled({layout, count});
}

void TagSplitter::finish() {
    const Numbers everyone = reads_->keep.array<std::uint32_t>(reads_->count);
    std::iota(everyone.begin(), everyone.end(), 0U);
    for (std::size_t number = 0; number < reads_->tags.size(); ++number) {
        TagColumn& column = reads_->tags[number];
        const Open& open = open_[number];
        column.records = {open.records != nullptr ? open.records : everyone.data(), open.count};
        if (column.numeric()) {
            column.numbers = {open.numbers, open.count};
            column.types = {open.types, open.count};
        } else {
            column.texts = {open.texts, open.count};
        }
    }
}

void put_layouts(Writer& writer, Reads& reads) {
    RecordPlanes planes(reads);
    put_strings(writer, reads.layouts, reads.pages, &planes);
    reads.offer_hint(kLayoutHint);
}

// Works on the stored layouts, which are few, and visits each record only for the tags that some records lack.
void get_layouts(Reader& reader, Reads& reads) {
    Arena& scratch = reader.scratch;
    RecordPlanes planes(reads);
    const Repeats repeats = get_repeats(reader, reads.count, &planes);
    const TextView stored = repeats.distinct(scratch, get_plain(reader, repeats.fresh.size()));
    reads.layouts = pick(reader.keep, stored, repeats.sources);
    const std::array<std::size_t, 256> counts =
        count_tags(stored, count_uses(scratch, repeats.sources, stored.size()), reads.tags.size());
    reader.claim(std::accumulate(counts.begin(), counts.end(), std::uint64_t{0}));

    std::bitset<256> rare;
    std::vector<std::pair<ByteView, Numbers>> made;  // tags often come together, and then share their list
    for (std::size_t number = 0; number < reads.tags.size(); ++number) {
        rare[number] = counts[number] <= reads.count / 8;
        if (rare[number]) continue;
        const MutableBytes has = scratch.filled<std::uint8_t>(counts[number] == reads.count ? 0 : stored.size());
        for (std::size_t n = 0; n < has.size(); ++n) has[n] = std::ranges::count(stored[n], number) != 0 ? 1 : 0;
        const auto same_records = [&](const auto& other) { return std::ranges::equal(other.first, has); };
        auto found = std::ranges::find_if(made, same_records);
        if (found == made.end()) found = made.emplace(found, has, records_with(reads.keep, has, repeats.sources));
        reads.tags[number].records = found->second;
    }
    if (rare.any()) list_rare_tags(reads, stored, repeats.sources, rare, counts);
}

}  // namespace ransack::columns
