// A page's records with the same name are linked in a chain, and the name is stored once. A name that several pages
// have is in a dictionary.
#include <algorithm>

#include "base/radix_sort.hpp"
#include "columns/models/models.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/strings.hpp"

namespace ransack::columns {
namespace {

void find_heads(Reads& reads) {
    reads.heads = reads.keep.array<std::uint32_t>(reads.count);
    for (std::uint32_t i = 0; i < reads.count; ++i) {
        reads.heads[i] = i;
        reads.heads[i] = reads.heads[std::min(reads.previous[i], i)];
    }
}

// Stored in archives.
constexpr std::uint8_t kWithDictionary = 1;  // the column's model
enum NameKind : std::uint8_t {
    kOwn,
    kNextKnown,  // the dictionary is in order of first appearance
    kOldKnown,
};

Numbers of_kind(Arena& arena, ByteView kinds, NameKind kind) {
    return indices_where(arena, kinds.size(), [&](std::size_t n) { return kinds[n] == kind; });
}

// Mates on an earlier page brought these names, so in order of their mates' places they rise through the dictionary.
void sort_by_mates(const Reads& reads, NumberView heads, Numbers among_heads) {
    struct Keyed {
        std::uint64_t place;
        std::uint32_t head;
    };
    const Arena::Scope scope(reads.scratch);
    const std::span<Keyed> keyed = reads.scratch.array<Keyed>(among_heads.size());
    std::ranges::transform(among_heads, keyed.begin(), [&](std::uint32_t n) {
        return Keyed{std::uint64_t{reads.mate_ref[heads[n]]} << 32 | reads.mate_pos[heads[n]], n};
    });
    radix_sort(reads.scratch, keyed, [](const Keyed& item) { return item.place; });
    std::ranges::transform(keyed, among_heads.begin(), &Keyed::head);
}

// Returns the heads whose names are their page's own.
NumberView put_known_names(Writer& writer, Reads& reads, NumberView heads) {
    Arena& scratch = writer.scratch;
    const Numbers firsts = scratch.array<std::uint32_t>(reads.count);
    const Numbers places = scratch.filled<std::uint32_t>(reads.count, kNone);  // in the dictionary, by first record
    for (std::uint32_t i = 0; i < reads.count; ++i) {
        firsts[i] = reads.namesakes[i] == kNone ? i : firsts[reads.namesakes[i]];
        if (reads.namesakes[i] != reads.previous[i]) places[firsts[i]] = 0;
    }
    const MutableBytes kinds = scratch.array<std::uint8_t>(heads.size());
    std::ranges::transform(heads, kinds.begin(), [&](std::uint32_t i) {
        return firsts[i] != i ? kOldKnown : places[i] != kNone ? kNextKnown : kOwn;
    });
    const Numbers known = pick(scratch, heads, of_kind(scratch, kinds, kNextKnown));
    for (std::uint32_t place = 0; place < known.size(); ++place) places[known[place]] = place;
    const Cuts head_cuts = reads.cuts(heads);
    const Cuts known_cuts = reads.cuts(known);
    const Numbers old = of_kind(scratch, kinds, kOldKnown);
    const Cuts old_cuts = head_cuts.among(scratch, old);

    writer.model = kWithDictionary;
    put_dictionary(writer, pick(scratch, reads.names, known));
    RecordPlanes planes(reads, heads);
    put_stream(writer, kinds, head_cuts, &planes);
    for (std::size_t page = 0; page < reads.pages.pages(); ++page) {
        const auto before = static_cast<std::uint32_t>(known_cuts.begin(page));
        writer.page(page).put_varint(before);
        sort_by_mates(reads, heads, old_cuts.part(old, page));
        for (std::uint32_t& n : old_cuts.part(old, page)) n = before - 1 - places[firsts[heads[n]]];
    }
    put_numbers(writer, old, old_cuts);
    return pick(scratch, heads, of_kind(scratch, kinds, kOwn));
}

TextView get_names_with_dictionary(Reader& reader, Reads& reads, NumberView heads) {
    reads.need(ColumnId::mate);
    const TextView known = get_dictionary(reader, true);
    RecordPlanes planes(reads, heads);
    const ByteView kinds = get_stream(reader, reader.scratch, heads.size(), &planes);
    const std::size_t before = reader.page().varint_up_to(known.size());
    const Texts names = reader.scratch.filled<Text>(heads.size());
    const Numbers old = of_kind(reader.scratch, kinds, kOldKnown);
    sort_by_mates(reads, heads, old);
    const NumberView back = get_numbers(reader, reader.scratch, old.size());
    for (std::size_t n = 0; n < old.size(); ++n) {
        if (back[n] >= before) fail_corrupt("a read name is not in the dictionary");
        names[old[n]] = known[before - 1 - back[n]];
    }
    Queue next(known.subspan(before));
    for (const std::uint32_t n : of_kind(reader.scratch, kinds, kNextKnown)) names[n] = next.pop();
    const NumberView own = of_kind(reader.scratch, kinds, kOwn);
    const TextView spelt = get_spelt(reader, own.size());
    for (std::size_t n = 0; n < own.size(); ++n) names[own[n]] = spelt[n];
    return names;
}

}  // namespace

LinkSplit::LinkSplit(Reads& reads) {
    followers = reads.followers();
    heads = reads.head_records;
}

// Each record says how far ahead the next of its name is. The record ahead then costs nothing to recognise.
void put_links(Writer& writer, Reads& reads) {
    reads.namesakes = find_repeats(reads.keep, reads.names);
    reads.previous = reads.keep.copy<std::uint32_t>(reads.namesakes);
    for (std::size_t page = 1; page < reads.pages.pages(); ++page) {
        const std::size_t begin = reads.pages.begin(page);
        for (std::uint32_t& earlier : reads.pages.part(reads.previous, page))
            earlier = earlier < begin ? kNone : earlier;
    }
    find_heads(reads);
    const LinkSplit split(reads);
    const Numbers ahead = writer.scratch.filled<std::uint32_t>(reads.count);
    for (const std::uint32_t i : split.followers) ahead[reads.previous[i]] = i - reads.previous[i];
    put_counted(writer, pick(writer.scratch, ahead, split.heads), reads.cuts(split.heads));
    put_numbers(writer, pick(writer.scratch, ahead, split.followers), reads.cuts(split.followers));
    reads.offer_hint(kLinkHint);
}

void get_links(Reader& reader, Reads& reads) {
    const NumberView of_heads = get_counted(reader, reader.scratch);
    if (of_heads.size() > reads.count) fail_corrupt("a page has more links than records");
    const NumberView of_followers = get_numbers(reader, reader.scratch, reads.count - of_heads.size());
    // Heads and followers come at random, so nothing here branches on which a record is.
    const Numbers ahead = reader.scratch.filled<std::uint32_t>(2 * reads.count);
    std::ranges::copy(of_followers, std::ranges::copy(of_heads, ahead.begin()).out);
    reads.previous = reads.keep.filled<std::uint32_t>(reads.count, kNone);
    std::uint32_t* const previous = reads.previous.data();
    const auto count = static_cast<std::uint32_t>(reads.count);
    std::uint32_t heads = 0;
    for (std::uint32_t i = 0; i < count; ++i) {
        const std::uint32_t head = previous[i] >> 31;
        const std::uint32_t follower = static_cast<std::uint32_t>(of_heads.size()) + i - heads;
        const std::uint32_t distance = ahead[follower + ((heads - follower) & (0 - head))];
        heads += head;
        if (distance >= count - i) fail_corrupt("a link leaves its page");
        previous[std::min(distance - 1, count - 1 - i) + 1 + i] = i;  // just past the end, if there is no link
    }
    if (heads != of_heads.size()) fail_corrupt("a page's links disagree with its number of names");
    find_heads(reads);
}

void put_names(Writer& writer, Reads& reads) {
    NumberView own = LinkSplit(reads).heads;
    if (!std::ranges::equal(reads.namesakes, reads.previous)) own = put_known_names(writer, reads, own);
    put_spelt(writer, pick(writer.scratch, reads.names, own), reads.cuts(own));
}

void get_names(Reader& reader, Reads& reads) {
    const NumberView heads = LinkSplit(reads).heads;
    const TextView stored = reader.model == kWithDictionary ? get_names_with_dictionary(reader, reads, heads)
                                                            : get_spelt(reader, heads.size());
    if (std::ranges::any_of(stored, [](Text name) { return name.empty() || name.size() > 255; })) {
        fail_corrupt("the length of a read name");
    }
    reads.names = reads.keep.array<Text>(reads.count);
    for (std::size_t n = 0; n < heads.size(); ++n) reads.names[heads[n]] = stored[n];
    for (const std::uint32_t i : reads.follower_records) reads.names[i] = reads.names[reads.heads[i]];
}

}  // namespace ransack::columns
