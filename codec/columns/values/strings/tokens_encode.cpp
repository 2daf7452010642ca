#include <algorithm>
#include <bit>

#include "columns/values/numbers.hpp"
#include "columns/values/numbers/number_forms.hpp"
#include "columns/values/strings.hpp"
#include "columns/values/strings/token_shapes.hpp"
#include "columns/values/strings/tokens.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kMinTail = 6;
constexpr std::size_t kSampled = 128;

bool is_barcode_letter(std::uint8_t byte) {
    return byte == 'A' || byte == 'C' || byte == 'G' || byte == 'T' || byte == 'N' || byte == '+' || byte == '-' ||
           byte == '_' || byte == 0;
}

std::size_t tail_size(Text text) {
    return static_cast<std::size_t>(std::find_if_not(text.rbegin(), text.rend(), is_barcode_letter) - text.rbegin());
}

Texts sample_of(Arena& arena, TextView texts) {
    List<Text> sample(arena, 2 * kSampled);
    for (std::size_t i = 0; i < texts.size(); i += texts.size() / kSampled + 1) {
        sample.push(texts[i].first(std::min<std::size_t>(texts[i].size(), 512)));
    }
    return sample.span();
}

unsigned flags_for(TextView sample) {
    const auto most = [&](auto holds) {
        return 2 * static_cast<std::size_t>(std::ranges::count_if(sample, holds)) > sample.size();
    };
    if (most([](Text text) { return std::ranges::find(text, ';') != text.end(); })) return kTokenLists;
    return most([](Text text) { return tail_size(text) > kMinTail; }) ? kTokenTails : 0;
}

// What all the strings begin with, short of any number that they do not share whole.
std::size_t common_prefix(TextView texts) {
    Text prefix = texts.empty() ? Text() : texts[0];
    for (const Text text : texts) {
        if (text.size() >= prefix.size() && same(prefix, text.first(prefix.size()))) continue;
        prefix = {prefix.begin(), std::ranges::mismatch(prefix, text).in1};
    }
    while (!prefix.empty() && is_digit(prefix.back())) prefix = prefix.first(prefix.size() - 1);
    return prefix.size();
}

struct Items {
    Numbers counts;  // for each string, if they are lists
    Texts tails;
    Texts texts;
};

Items cut_items(Arena& arena, TextView texts, unsigned flags) {
    Items items;
    if ((flags & kTokenLists) == 0) {
        items.texts = arena.copy(texts);
        if ((flags & kTokenTails) != 0) items.tails = arena.array<Text>(texts.size());
        for (std::size_t i = 0; i < items.tails.size(); ++i) {
            items.tails[i] = texts[i].last(tail_size(texts[i]));
            items.texts[i] = texts[i].first(texts[i].size() - items.tails[i].size());
        }
        return items;
    }
    std::size_t most = texts.size();
    for (const Text text : texts) most += static_cast<std::size_t>(std::ranges::count(text, ';'));
    List<Text> list(arena, most);
    items.counts = arena.array<std::uint32_t>(texts.size());
    for (std::size_t i = 0; i < texts.size(); ++i) {
        const std::size_t before = list.size();
        for (Text rest = texts[i]; !rest.empty();) {
            const auto* end = static_cast<const std::uint8_t*>(std::memchr(rest.data(), ';', rest.size()));
            const std::size_t size = end == nullptr ? rest.size() : static_cast<std::size_t>(end + 1 - rest.data());
            list.push(rest.first(size));
            rest = rest.subspan(size);
        }
        items.counts[i] = static_cast<std::uint32_t>(list.size() - before);
    }
    items.texts = list.span();
    return items;
}

struct Parsed {
    Texts shapes;    // one for each item
    Numbers starts;  // of each item's numbers
    Numbers numbers;
};

// In a shape, '0' is a number as it prints, and '1' to '9' one padded with zeros to that width.
Parsed parse(Arena& arena, TextView items) {
    std::size_t bytes = 0;
    for (const Text item : items) bytes += item.size();
    Parsed parsed{arena.array<Text>(items.size()), arena.array<std::uint32_t>(items.size() + 1), {}};
    List<std::uint32_t> numbers(arena, bytes / 2 + items.size());
    std::uint8_t* shape = arena.array<std::uint8_t>(bytes).data();
    parsed.starts[0] = 0;
    for (std::size_t i = 0; i < items.size(); ++i) {
        const std::uint8_t* const first = shape;
        const std::uint8_t* const end = items[i].data() + items[i].size();
        for (const std::uint8_t* at = items[i].data(); at != end;) {
            if (!is_digit(*at)) {
                *shape++ = *at++;
                continue;
            }
            const ScannedNumber number = scan_number(at, end);
            *shape++ = static_cast<std::uint8_t>('0' + (*at == '0' && number.digits > 1 ? number.digits : 0));
            numbers.push(number.value);
            at += number.digits;
        }
        parsed.shapes[i] = {first, shape};
        parsed.starts[i + 1] = static_cast<std::uint32_t>(numbers.size());
    }
    parsed.numbers = numbers.span();
    return parsed;
}

// Gives each item the earlier one whose numbers are closest, among three: at the distance of the last link, the last
// with the same largest number, and the last with nearly the same.
Numbers link_items(Arena& arena, const Parsed& parsed, const Cuts& cuts, Numbers links) {
    constexpr unsigned kTableBits = 12;
    const Numbers linked = arena.array<std::uint32_t>(links.size());
    const Numbers exact = arena.filled<std::uint32_t>(1 << kTableBits, kNone);
    const Numbers near = arena.filled<std::uint32_t>(1 << kTableBits, kNone);
    const auto numbers_of = [&](std::size_t item) {
        return parsed.numbers.subspan(parsed.starts[item], parsed.starts[item + 1] - parsed.starts[item]);
    };
    std::uint32_t last_distance = 1;
    for (std::uint32_t item = 0, page = 0; item < links.size(); ++item) {
        for (; item == cuts.end(page); ++page) last_distance = 1;
        const NumberView own = numbers_of(item);
        const std::uint32_t largest = own.empty() ? 0 : std::ranges::max(own);
        std::uint32_t& by_exact = exact[largest * 0x9e3779b1 >> (32 - kTableBits)];
        std::uint32_t& by_near = near[(largest >> 10) * 0x9e3779b1 >> (32 - kTableBits)];
        int best_saving = 0;
        linked[item] = kNone;
        for (const std::uint32_t other : {item - last_distance, by_exact, by_near}) {
            if (other >= item || other < cuts.begin(page) || other == linked[item]) continue;
            const NumberView theirs = numbers_of(other);
            int saving = item - other == last_distance ? 0 : -2 - static_cast<int>(std::bit_width(item - other));
            for (std::size_t n = 0; n < std::min(own.size(), theirs.size()); ++n) {
                saving += std::countl_zero(zigzag(own[n] - theirs[n])) - std::countl_zero(own[n]);
            }
            if (saving <= best_saving) continue;
            best_saving = saving;
            linked[item] = other;
        }
        const std::uint32_t distance = item - linked[item];
        links[item] = linked[item] == kNone ? 0 : distance == last_distance ? kSameLink : distance + 1;
        if (linked[item] != kNone) last_distance = distance;
        by_exact = by_near = item;
    }
    for (std::size_t item = links.size(); item-- > 0;) {
        if (linked[item] == kNone) continue;
        const Numbers own = numbers_of(item);
        const NumberView theirs = numbers_of(linked[item]);
        for (std::size_t n = 0; n < std::min(own.size(), theirs.size()); ++n) own[n] -= theirs[n];
    }
    return linked;
}

void put_lists(Writer& writer, NumberLists& lists, NumberView numbers, const Cuts& item_cuts) {
    unsigned next = 0;
    for (unsigned list = 0; list < NumberLists::kLists; ++list) {
        if (lists.places(list).empty()) continue;
        const Arena::Scope scope(writer.scratch);
        const NumberView values = pick(writer.scratch, numbers, lists.places(list));
        const bool varies = NumberLists::varies(values);
        if (writer.paged()) writer.out.put_varint(2 * (list - next) + (varies ? 2 : 1));
        next = list + 1;
        ArrayPlanes planes = lists.planes(list);
        put_numbers(writer, values, item_cuts.among(writer.scratch, lists.items(list)), &planes);
        if (varies) lists.carry(list, values);
    }
    if (writer.paged() && next < NumberLists::kLists) writer.out.push(0);
}

}  // namespace

bool suits_tokens(Arena& scratch, TextView texts) {
    const Arena::Scope scope(scratch);
    const Texts sample = sample_of(scratch, texts);
    const Parsed parsed = parse(scratch, cut_items(scratch, sample, flags_for(sample)).texts);
    const auto shapes = static_cast<std::size_t>(std::ranges::count(find_repeats(scratch, parsed.shapes), kNone));
    const std::size_t items = parsed.shapes.size();
    return items >= 8 && 4 * parsed.numbers.size() >= 3 * items && 3 * shapes <= items;
}

void put_tokens(Writer& writer, TextView texts, const Cuts& cuts) {
    if (writer.skips(texts.size())) return;
    Arena& scratch = writer.scratch;
    const Arena::Scope scope(scratch);
    writer.used(kTokens);
    const unsigned flags = flags_for(sample_of(scratch, texts));
    writer.out.push(static_cast<std::uint8_t>(flags));
    const Items items = cut_items(scratch, texts, flags);
    const bool lists = (flags & kTokenLists) != 0;
    if (lists) put_numbers(writer, items.counts, cuts);
    if ((flags & kTokenTails) != 0) put_strings(writer, items.tails, cuts);
    const Cuts item_cuts = lists ? cuts.counting(scratch, [&](std::size_t i) { return items.counts[i]; }) : cuts;

    const std::size_t prefix = common_prefix(items.texts);
    writer.out.put_varint(prefix);
    if (prefix != 0) writer.out.append(items.texts[0].first(prefix));
    for (Text& item : items.texts) item = item.subspan(prefix);

    const Parsed parsed = parse(scratch, items.texts);

    const Listing listing = put_listed(writer, parsed.shapes, item_cuts);
    const Texts shapes = pick(scratch, parsed.shapes, listing.firsts);
    const TextView fresh = writer.paged() ? Texts() : shapes;
    put_plain(writer, fresh, Cuts(fresh.size()));

    NumberView linked;
    if (lists) {
        const Numbers links = scratch.array<std::uint32_t>(items.texts.size());
        linked = link_items(scratch, parsed, item_cuts, links);
        PlacePlane places(scratch, items.counts);
        put_numbers(writer, links, item_cuts, &places);
    }
    NumberLists number_lists(scratch, shapes, listing.numbers, linked);
    put_lists(writer, number_lists, parsed.numbers, item_cuts);
}

}  // namespace ransack::columns
