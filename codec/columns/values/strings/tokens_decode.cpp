#include <algorithm>

#include "columns/values/numbers.hpp"
#include "columns/values/strings.hpp"
#include "columns/values/strings/token_shapes.hpp"
#include "columns/values/strings/tokens.hpp"

namespace ransack::columns {
namespace {

// Turns links into the items that they name.
void resolve_links(Numbers links) {
    std::uint32_t last_distance = 1;
    for (std::uint32_t item = 0; item < links.size(); ++item) {
        if (links[item] > kSameLink) last_distance = links[item] - 1;
        if (links[item] != 0 && last_distance > item) fail_corrupt("a token links to before the first");
        links[item] = links[item] == 0 ? kNone : item - last_distance;
    }
}

void add_linked(NumberView linked, NumberView starts, Numbers numbers) {
    for (std::size_t item = 0; item < linked.size(); ++item) {
        const std::uint32_t other = linked[item];
        if (other == kNone) continue;
        const std::uint32_t shared = std::min(starts[item + 1] - starts[item], starts[other + 1] - starts[other]);
        for (std::uint32_t n = 0; n < shared; ++n) numbers[starts[item] + n] += numbers[starts[other] + n];
    }
}

// A paged list names the lists of numbers that the slice has, and which of them vary.
Numbers get_lists(Reader& reader, NumberLists& lists) {
    const Numbers numbers = reader.scratch.array<std::uint32_t>(lists.starts().back());
    std::size_t done = 0;
    const auto get = [&](unsigned list, bool marked) {
        const Arena::Scope scope(reader.scratch);
        const NumberView places = lists.places(list);
        ArrayPlanes planes = lists.planes(list);
        const NumberView values = get_numbers(reader, reader.scratch, places.size(), &planes);
        for (std::size_t i = 0; i < values.size(); ++i) numbers[places[i]] = values[i];
        if (reader.paged() ? marked : NumberLists::varies(values)) lists.carry(list, values);
        done += values.size();
    };
    for (unsigned list = 0; list < NumberLists::kLists; ++list) {
        const std::size_t step = reader.paged() ? reader.in.varint_up_to(2 * (NumberLists::kLists - list)) : 0;
        if (reader.paged() && step == 0) break;
        list += reader.paged() ? (step - 1) / 2 : 0;
        if (!reader.skips(lists.places(list).size())) get(list, step % 2 == 0);
    }
    if (done != numbers.size()) fail_corrupt("tokens lack a list of numbers");
    return numbers;
}

}  // namespace

Texts get_tokens(Reader& reader, std::size_t count) {
    const Texts texts = reader.keep.array<Text>(count);
    if (reader.skips(count)) return texts;
    Arena& scratch = reader.scratch;
    const Arena::Scope scope(scratch);
    const unsigned flags = reader.in.byte();
    if (flags > (kTokenLists | kTokenTails)) fail_needs_newer("an unknown form of tokens");
    const bool lists = (flags & kTokenLists) != 0;
    const NumberView counts = lists ? get_numbers(reader, scratch, count) : Numbers();
    const TextView tails = (flags & kTokenTails) != 0 ? get_strings(reader, count) : Texts();
    const std::size_t items = lists ? reader.claim_sum(counts) : count;
    const Text prefix = scratch.copy(reader.in.take(reader.in.varint()));
    const Repeats repeats = get_repeats(reader, items, nullptr);
    const TextView shapes = repeats.distinct(scratch, get_plain(reader, repeats.fresh.size()));

    // A shape is never longer than its item, so this bounds the numbers too.
    std::uint64_t least_bytes = std::uint64_t{prefix.size()} * items;
    for (const std::uint32_t shape : repeats.sources) least_bytes += shapes[shape].size();
    for (const Text tail : tails) least_bytes += tail.size();
    reader.claim(least_bytes);

    Numbers linked;
    if (lists) {
        PlacePlane places(scratch, counts);
        linked = get_numbers(reader, scratch, items, &places);
        resolve_links(linked);
    }
    NumberLists number_lists(scratch, shapes, repeats.sources, linked);
    const Numbers numbers = get_lists(reader, number_lists);
    add_linked(linked, number_lists.starts(), numbers);

    std::uint8_t* at = reader.keep.array<std::uint8_t>(least_bytes + 9 * numbers.size()).data();
    const std::uint32_t* number = numbers.data();
    const std::uint32_t* shape = repeats.sources.data();
    for (std::size_t i = 0; i < count; ++i) {
        const std::uint8_t* const first = at;
        for (std::uint32_t left = lists ? counts[i] : 1; left > 0; --left) {
            at = copy_wide(prefix, at);
            for (const std::uint8_t byte : shapes[*shape++]) {
                if (is_digit(byte)) {
                    at = print_number(*number++, at, std::max(1, byte - '0'));
                } else {
                    *at++ = byte;
                }
            }
        }
        if (!tails.empty()) at = copy_wide(tails[i], at);
        texts[i] = {first, at};
    }
    return texts;
}

}  // namespace ransack::columns
