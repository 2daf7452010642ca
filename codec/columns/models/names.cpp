// Records with the same name are linked in a chain, and the name is stored once.
#include <algorithm>

#include "columns/models/models.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/strings.hpp"
#include "columns/values/tokens.hpp"

namespace ransack::columns {
namespace {

void find_heads(Reads& reads) {
    reads.heads = reads.keep.array<std::uint32_t>(reads.count);
    for (std::uint32_t i = 0; i < reads.count; ++i) {
        reads.heads[i] = i;
        reads.heads[i] = reads.heads[std::min(reads.previous[i], i)];
    }
}

}  // namespace

LinkSplit::LinkSplit(Arena& arena, Reads& reads) {
    reads.need(ColumnId::links);
    heads = indices_where(arena, reads.count, [&](std::size_t i) { return reads.previous[i] == kNone; });
    followers = indices_where(arena, reads.count, [&](std::size_t i) { return reads.previous[i] != kNone; });
}

// Each record says how far ahead the next of its name is. The record ahead then costs nothing to recognise.
void put_links(Writer& writer, Reads& reads) {
    reads.previous = find_repeats(reads.keep, reads.names);
    find_heads(reads);
    const LinkSplit split(writer.scratch, reads);
    const Numbers ahead = writer.scratch.filled<std::uint32_t>(reads.count);
    for (const std::uint32_t i : split.followers) ahead[reads.previous[i]] = i - reads.previous[i];
    put_counted(writer, pick(writer.scratch, ahead, split.heads));
    put_numbers(writer, pick(writer.scratch, ahead, split.followers));
    reads.offer_hint(kLinkHint);
}

void get_links(Reader& reader, Reads& reads) {
    const Numbers of_heads = get_numbers(reader, reader.scratch, reader.in.varint_up_to(reads.count));
    Queue<std::uint32_t> ahead[2] = {Queue(of_heads),
                                     Queue(get_numbers(reader, reader.scratch, reads.count - of_heads.size()))};
    reads.previous = reads.keep.filled<std::uint32_t>(reads.count, kNone);
    for (std::uint32_t i = 0; i < reads.count; ++i) {
        const std::uint32_t distance = ahead[reads.previous[i] != kNone ? 1 : 0].pop();
        if (distance >= reads.count - i) fail_corrupt("a link leaves its slice");
        reads.previous.data()[distance != 0 ? i + distance : reads.count] = i;
    }
    find_heads(reads);
}

void put_names(Writer& writer, Reads& reads) {
    const Texts names = pick(writer.scratch, reads.names, LinkSplit(writer.scratch, reads).heads);
    const bool tokens = suits_tokens(writer.scratch, names);
    writer.out.push(tokens ? 1 : 0);
    tokens ? put_tokens(writer, names) : put_plain(writer, names);
}

void get_names(Reader& reader, Reads& reads) {
    const std::size_t heads = LinkSplit(reader.scratch, reads).heads.size();
    const std::uint8_t form = reader.in.byte();
    if (form > 1) fail_needs_newer("an unknown form of names");
    const TextView stored = form == 1 ? get_tokens(reader, heads) : get_plain(reader, heads);
    if (std::ranges::any_of(stored, [](Text name) { return name.empty() || name.size() > 255; })) {
        fail_corrupt("the length of a read name");
    }
    reads.names = reads.keep.array<Text>(reads.count);
    const Text* next = stored.data();
    for (std::size_t i = 0; i < reads.count; ++i) {
        const bool head = reads.heads[i] == i;
        reads.names[i] = *(head ? next : &reads.names[reads.heads[i]]);
        next += head ? 1 : 0;
    }
}

}  // namespace ransack::columns
