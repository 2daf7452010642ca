#include "columns/values/strings/repeats.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <utility>

#include "ans/entropy.hpp"
#include "base/prefetch.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/strings.hpp"

namespace ransack::columns {
namespace {

// Stored in archives. From `listed` on, a dictionary follows.
enum class RepeatForm : std::uint8_t {
    none,
    all_same,
    codes,      // 0 for a fresh string, else its number among the fresh ones, from 1
    distances,  // 0 for a fresh string, else how far back it last occurred
    listed,     // its number in the dictionary
    known_codes,
    known_distances,
};

// With a dictionary, the codes and the distances start after these.
enum KnownCode : std::uint32_t {
    kFresh,
    kNextKnown,  // the dictionary is in order of first appearance
    kOldKnown,   // a second list says which
};

void put_form(Writer& writer, RepeatForm form) { writer.out.push(static_cast<std::uint8_t>(form)); }

// About what the repeated strings would cost if they were stored again. Runs of one byte, as in quality strings, come
// almost free, so a byte is priced by whether it repeats the one before, then by its frequency.
std::uint64_t cost_of_storing_repeats(TextView texts, NumberView earlier, std::size_t repeats) {
    constexpr std::size_t kSampled = 256;
    constexpr std::size_t kLongest = 256;
    const std::size_t step = (texts.size() / kSampled) | 1;
    const auto each_byte = [&](Text text, auto visit) {
        for (std::size_t at = 0; at < std::min(text.size(), kLongest); ++at) {
            visit(at > 0 && text[at] == text[at - 1] ? 256U : text[at]);
        }
    };
    std::array<std::uint32_t, 257> counts{};
    for (std::size_t i = 0; i < texts.size(); i += step)
        each_byte(texts[i], [&](unsigned symbol) { ++counts[symbol]; });
    const std::uint32_t whole = ans::log2_cost(std::accumulate(counts.begin(), counts.end(), 1U));
    std::uint64_t cost = 0;
    std::size_t sampled = 0;
    for (std::size_t i = 0; i < texts.size(); i += step) {
        if (earlier[i] == kNone) continue;
        each_byte(texts[i], [&](unsigned symbol) { cost += whole - ans::log2_cost(counts[symbol]); });
        ++sampled;
    }
    return sampled == 0 ? 0 : cost / sampled * repeats;
}

Listing list_strings(Arena& arena, NumberView earlier) {
    List<std::uint32_t> firsts(arena, earlier.size());
    const Numbers numbers = arena.array<std::uint32_t>(earlier.size());
    for (std::uint32_t i = 0; i < earlier.size(); ++i) {
        numbers[i] = earlier[i] == kNone ? static_cast<std::uint32_t>(firsts.size()) : numbers[earlier[i]];
        firsts.push_if(earlier[i] == kNone, i);
    }
    return {firsts.span(), numbers};
}

// Returns the fresh strings.
NumberView put_listing(Writer& writer, TextView texts, const Cuts& cuts, const Listing& listing, Planes* planes) {
    if (listing.firsts.size() > 1) writer.used(kRepeats);
    if (writer.paged()) {
        put_form(writer, RepeatForm::listed);
        put_dictionary(writer, pick(writer.scratch, texts, listing.firsts));
        put_numbers(writer, listing.numbers, cuts, planes);
        return {};
    }
    put_form(writer, listing.firsts.size() == 1 ? RepeatForm::all_same : RepeatForm::codes);
    if (listing.firsts.size() == 1) return listing.firsts;
    const Numbers codes = writer.scratch.array<std::uint32_t>(texts.size());
    std::ranges::transform(listing.numbers, codes.begin(), [](std::uint32_t number) { return number + 1; });
    for (const std::uint32_t first : listing.firsts) codes[first] = 0;
    put_numbers(writer, codes, cuts, planes);
    return listing.firsts;
}

// The strings as codes and as distances, with a dictionary if any is on several pages.
class RepeatCodes {
public:
    RepeatCodes(Arena& arena, const Cuts& cuts, NumberView earlier, const Listing& listing)
        : codes(arena.array<std::uint32_t>(earlier.size())),
          distances(arena.array<std::uint32_t>(earlier.size())),
          known(arena, listing.firsts.size()),
          fresh(arena, listing.firsts.size()),
          old(arena, earlier.size()),
          known_before(arena.array<std::uint32_t>(cuts.pages())),
          shared_(arena.filled<std::uint8_t>(listing.firsts.size())),
          places_(arena.array<std::uint32_t>(listing.firsts.size())) {
        for (std::size_t page = 1; page < cuts.pages(); ++page) {
            for (std::size_t i = cuts.begin(page), begin = i, end = cuts.end(page); i < end; ++i) {
                shared_[listing.numbers[i]] |= earlier[i] < begin ? 1 : 0;
            }
        }
        size_ = static_cast<std::uint32_t>(std::ranges::count(shared_, 1));
        old_cuts = cuts.derive(arena, [&](std::size_t page) {
            known_before[page] = static_cast<std::uint32_t>(known.size());
            add_page(cuts.begin(page), cuts.end(page), earlier, listing.numbers);
            return old.size();
        });
    }

    Numbers codes;
    Numbers distances;
    List<std::uint32_t> known;
    List<std::uint32_t> fresh;
    List<std::uint32_t> old;  // for each kOldKnown: how far it is before those that its page brings
    Cuts old_cuts;
    Numbers known_before;  // each page

private:
    void add_page(std::uint32_t begin, std::uint32_t end, NumberView earlier, NumberView numbers) {
        const std::size_t known_at_start = known.size();
        const std::size_t fresh_at_start = fresh.size();
        for (std::uint32_t i = begin; i < end; ++i) {
            const bool shared = shared_[numbers[i]] != 0;
            std::uint32_t& place = places_[numbers[i]];
            if (earlier[i] == kNone) {
                place = static_cast<std::uint32_t>(shared ? known.size() : size_ + fresh.size() - fresh_at_start);
                (shared ? known : fresh).push(i);
                codes[i] = distances[i] = shared ? kNextKnown : kFresh;
                continue;
            }
            codes[i] = place + (size_ == 0 ? 1 : kNextKnown + 1);
            distances[i] = earlier[i] < begin ? kOldKnown : i - earlier[i] + (size_ == 0 ? kFresh : kOldKnown);
            old.push_if(earlier[i] < begin, static_cast<std::uint32_t>(known_at_start - 1 - place));
        }
    }

    MutableBytes shared_;  // for each distinct string: whether several pages have it
    Numbers places_;       // and its place among the known and then its page's fresh ones
    std::uint32_t size_ = 0;
};

Numbers every_index(Arena& arena, std::size_t count) {
    const Numbers indices = arena.array<std::uint32_t>(count);
    std::iota(indices.begin(), indices.end(), 0U);
    return indices;
}

// Turns codes or distances into sources.
NumberView resolve(Reader& reader, RepeatForm form, std::size_t known, Numbers sources) {
    const bool with_known = form >= RepeatForm::known_codes;
    const bool by_distance = form == RepeatForm::distances || form == RepeatForm::known_distances;
    const std::size_t before = with_known ? reader.page().varint_up_to(kNone) : 0;
    Queue<std::uint32_t> old;
    if (with_known && by_distance) {
        old = Queue(
            get_numbers(reader, reader.scratch, static_cast<std::size_t>(std::ranges::count(sources, kOldKnown))));
    }
    const std::uint32_t first_code = !with_known ? 1 : by_distance ? kOldKnown + 1 : kNextKnown + 1;
    List<std::uint32_t> fresh(reader.scratch, sources.size());
    std::size_t next = before;
    for (std::uint32_t i = 0; i < sources.size(); ++i) {
        const std::uint32_t code = sources[i];
        std::size_t source = 0;
        std::size_t limit = known + fresh.size();
        if (code >= first_code) {
            source = !by_distance            ? code - first_code
                     : code - first_code < i ? sources[i - 1 - (code - first_code)]
                                             : limit;
        } else if (code == kFresh) {
            source = limit++;
            fresh.push(i);
        } else {
            source = code == kNextKnown ? next++ : before - 1 - old.pop();
            limit = known;
        }
        if (source >= limit) fail_corrupt("a repeat of a missing string");
        sources[i] = static_cast<std::uint32_t>(source);
    }
    return fresh.span();
}

}  // namespace

// Whether a string is new is hard to predict, so no branch asks: an empty slot leads to a copy of the hash in hand.
Numbers find_repeats(Arena& arena, TextView texts) {
    constexpr std::size_t kAhead = 8;
    const Numbers earlier = arena.array<std::uint32_t>(texts.size());
    const Arena::Scope scope(arena);
    const std::span<std::uint64_t> hashes = arena.filled<std::uint64_t>(1 + texts.size() + kAhead);
    hash_texts(texts, &hashes[1]);
    const Numbers slots = arena.filled<std::uint32_t>(std::bit_ceil(2 * texts.size() + 1));  // places in `hashes`
    const std::size_t mask = slots.size() - 1;
    List<std::uint32_t> repeats(arena, texts.size());
    for (std::uint32_t i = 0; i < texts.size(); ++i) {
        prefetch(&slots[hashes[1 + i + kAhead] & mask], 0);
        const std::uint64_t hash = hashes[0] = hashes[1 + i];
        std::size_t at = hash & mask;
        while (hashes[slots[at]] != hash) at = (at + 1) & mask;
        earlier[i] = std::exchange(slots[at], 1 + i) - 1;
        repeats.push_if(earlier[i] != kNone, i);
    }
    for (const std::uint32_t i : repeats.span()) {
        if (!same(texts[i], texts[earlier[i]])) earlier[i] = kNone;
    }
    return earlier;
}

NumberView put_repeats(Writer& writer, TextView texts, const Cuts& cuts, Planes* planes) {
    Arena& scratch = writer.scratch;
    const std::size_t count = texts.size();
    if (count == 0) {
        if (writer.paged()) put_form(writer, RepeatForm::none);
        return {};
    }
    if (count > 1 && std::ranges::all_of(texts, [&](Text text) { return same(text, texts[0]); })) {
        const Numbers zeros = scratch.filled<std::uint32_t>(count);
        return put_listing(writer, texts, cuts, {zeros.first(1), zeros}, nullptr);
    }
    const Numbers earlier = find_repeats(scratch, texts);
    const Listing listing = list_strings(scratch, earlier);
    const std::size_t distinct = listing.firsts.size();

    // Codes that fit a byte gain from contexts as well, and are far quicker to decode than the strings.
    if (distinct < 256 && distinct <= count / 4) return put_listing(writer, texts, cuts, listing, planes);
    const RepeatCodes coded(scratch, cuts, earlier, listing);
    const std::uint64_t by_code = direct_cost(coded.codes);
    const std::uint64_t by_distance = direct_cost(coded.distances) + direct_cost(coded.old.span());
    if (std::min(by_code, by_distance) >= cost_of_storing_repeats(texts, earlier, count - distinct)) {
        put_form(writer, RepeatForm::none);
        return every_index(scratch, count);
    }
    writer.used(kRepeats);
    const bool codes = by_code <= by_distance;
    if (coded.known.size() == 0) {
        put_form(writer, codes ? RepeatForm::codes : RepeatForm::distances);
        put_numbers(writer, codes ? coded.codes : coded.distances, cuts, planes);
        return coded.fresh.span();
    }
    put_form(writer, codes ? RepeatForm::known_codes : RepeatForm::known_distances);
    put_dictionary(writer, pick(scratch, texts, coded.known.span()));
    put_numbers(writer, codes ? coded.codes : coded.distances, cuts, planes);
    for (std::size_t page = 0; page < cuts.pages(); ++page) writer.page(page).put_varint(coded.known_before[page]);
    if (!codes) put_numbers(writer, coded.old.span(), coded.old_cuts);
    return coded.fresh.span();
}

Listing put_listed(Writer& writer, TextView texts, const Cuts& cuts) {
    const Listing listing = list_strings(writer.scratch, find_repeats(writer.scratch, texts));
    if (!writer.skips(texts.size())) put_listing(writer, texts, cuts, listing, nullptr);
    return listing;
}

Texts Repeats::expand(Arena& arena, TextView stored) const {
    if (known.empty() || stored.empty()) return pick(arena, known.empty() ? stored : known, sources);
    const Texts texts = arena.array<Text>(sources.size());
    std::ranges::transform(sources, texts.begin(), [&](std::uint32_t source) {
        return *(source < known.size() ? &known[source] : &stored[source - known.size()]);
    });
    return texts;
}

TextView Repeats::distinct(Arena& arena, TextView stored) const {
    if (known.empty() || stored.empty()) return known.empty() ? stored : known;
    const Texts texts = arena.array<Text>(known.size() + stored.size());
    std::ranges::copy(stored, std::ranges::copy(known, texts.begin()).out);
    return texts;
}

Repeats get_repeats(Reader& reader, std::size_t count, Planes* planes) {
    if (reader.skips(count)) return {};
    const auto form = static_cast<RepeatForm>(reader.in.byte());
    if (form > (reader.paged() ? RepeatForm::known_distances : RepeatForm::distances)) {
        fail_needs_newer("an unknown form of repeated strings");
    }
    if (form == RepeatForm::none) {
        const Numbers sources = every_index(reader.scratch, reader.claim(count));
        return {{}, sources, sources};
    }
    if (form == RepeatForm::all_same) {
        const Numbers sources = reader.scratch.filled<std::uint32_t>(reader.claim(count));
        return {{}, sources.first(std::min<std::size_t>(count, 1)), sources};
    }
    const TextView known = form >= RepeatForm::listed ? get_dictionary(reader, count != 0) : TextView();
    const Numbers sources = get_numbers(reader, reader.scratch, count, planes);
    if (form != RepeatForm::listed) return {known, resolve(reader, form, known.size(), sources), sources};
    if (count != 0 && greatest(sources) >= known.size()) fail_corrupt("a repeat of a missing string");
    return {known, {}, sources};
}

}  // namespace ransack::columns
