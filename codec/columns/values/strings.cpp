#include "columns/values/strings.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "ans/count.hpp"
#include "ans/entropy.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

// Stored in archives.
enum class RepeatForm : std::uint8_t {
    none,
    all_same,
    dictionary,  // 0 for a new string, else its number among the new ones, from 1
    distances,   // 0 for a new string, else how far back it last occurred
};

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

}  // namespace

Numbers find_repeats(Arena& arena, TextView texts) {
    struct Slot {
        std::uint32_t hash;
        std::uint32_t last = kNone;
    };
    const Numbers earlier = arena.array<std::uint32_t>(texts.size());
    const Arena::Scope scope(arena);
    const std::span<Slot> slots = arena.filled<Slot>(std::bit_ceil(2 * texts.size() + 1));
    Slot* slot = nullptr;
    for (std::uint32_t i = 0; i < texts.size(); ++i) {
        if (slot == nullptr || !same(texts[i], texts[i - 1])) {
            const std::uint32_t hash = hash_text(texts[i]);
            for (std::size_t at = hash;; ++at) {
                slot = &slots[at & (slots.size() - 1)];
                if (slot->last == kNone || (slot->hash == hash && same(texts[slot->last], texts[i]))) break;
            }
            slot->hash = hash;
        }
        earlier[i] = slot->last;
        slot->last = i;
    }
    return earlier;
}

Repeats put_repeats(Writer& writer, TextView texts, Planes* planes) {
    Arena& scratch = writer.scratch;
    const std::size_t count = texts.size();
    if (count == 0) return {};
    const auto put_form = [&](RepeatForm form) { writer.out.push(static_cast<std::uint8_t>(form)); };
    if (std::ranges::all_of(texts, [&](Text text) { return same(text, texts[0]); })) {
        put_form(RepeatForm::all_same);
        const Numbers zeros = scratch.filled<std::uint32_t>(count);
        return {zeros.first(1), zeros};
    }
    const Numbers earlier = find_repeats(scratch, texts);
    const Numbers fresh = indices_where(scratch, count, [&](std::size_t i) { return earlier[i] == kNone; });
    const Numbers sources = scratch.array<std::uint32_t>(count);
    const Numbers codes = scratch.array<std::uint32_t>(count);
    const Numbers distances = scratch.array<std::uint32_t>(count);
    for (std::uint32_t i = 0, next = 0; i < count; ++i) {
        sources[i] = earlier[i] == kNone ? next++ : sources[earlier[i]];
        codes[i] = earlier[i] == kNone ? 0 : sources[i] + 1;
        distances[i] = earlier[i] == kNone ? 0 : i - earlier[i];
    }

    // Codes that fit a byte gain from contexts as well, and are far quicker to decode than the strings.
    const bool few = fresh.size() < 256 && fresh.size() <= count / 4;
    const std::uint64_t by_code = few ? 0 : direct_cost(codes);
    const std::uint64_t by_distance = few ? 0 : direct_cost(distances);
    if (!few && std::min(by_code, by_distance) >= cost_of_storing_repeats(texts, earlier, count - fresh.size())) {
        put_form(RepeatForm::none);
        std::iota(sources.begin(), sources.end(), 0U);
        return {sources, sources};
    }
    writer.used(kRepeats);
    put_form(by_code <= by_distance ? RepeatForm::dictionary : RepeatForm::distances);
    put_numbers(writer, by_code <= by_distance ? codes : distances, planes);
    return {fresh, sources};
}

Repeats get_repeats(Reader& reader, std::size_t count, Planes* planes) {
    if (count == 0) return {};
    const auto form = static_cast<RepeatForm>(reader.in.byte());
    if (form > RepeatForm::distances) fail_needs_newer("an unknown form of repeated strings");
    if (form == RepeatForm::none || form == RepeatForm::all_same) {
        const Numbers sources = reader.scratch.filled<std::uint32_t>(reader.claim(count));
        if (form == RepeatForm::all_same) return {sources.first(1), sources};
        std::iota(sources.begin(), sources.end(), 0U);
        return {sources, sources};
    }
    const Numbers sources = get_numbers(reader, reader.scratch, count, planes);
    List<std::uint32_t> fresh(reader.scratch, count);
    for (std::uint32_t i = 0; i < count; ++i) {
        const std::uint32_t code = sources[i];
        if (code > (form == RepeatForm::dictionary ? fresh.size() : i)) fail_corrupt("a repeat of a missing string");
        if (code == 0) {
            sources[i] = static_cast<std::uint32_t>(fresh.size());
            fresh.push(i);
        } else {
            sources[i] = form == RepeatForm::dictionary ? code - 1 : sources[i - code];
        }
    }
    return {fresh.span(), sources};
}

void put_plain(Writer& writer, TextView texts) {
    const Arena::Scope scope(writer.scratch);
    const Numbers sizes = writer.scratch.array<std::uint32_t>(texts.size());
    std::ranges::transform(texts, sizes.begin(), [](Text text) { return static_cast<std::uint32_t>(text.size()); });
    put_numbers(writer, sizes);
    const MutableBytes bytes = writer.scratch.array<std::uint8_t>(std::accumulate(sizes.begin(), sizes.end(), 0U));
    std::uint8_t* at = bytes.data();
    for (const Text text : texts) at = copy_wide(text, at);
    PlacePlane places(writer.scratch, sizes);
    put_stream(writer, bytes, &places, Content::text);
}

Texts get_plain(Reader& reader, std::size_t count) {
    const Arena::Scope scope(reader.scratch);
    const Numbers sizes = get_numbers(reader, reader.scratch, count);
    const std::size_t total = reader.claim_sum(sizes);
    PlacePlane places(reader.scratch, sizes);
    const std::uint8_t* at = get_stream(reader, reader.keep, total, &places).data();
    const Texts texts = reader.keep.array<Text>(count);
    for (std::size_t i = 0; i < count; at += sizes[i++]) texts[i] = {at, sizes[i]};
    return texts;
}

void put_strings(Writer& writer, TextView texts, Planes* planes) {
    const Arena::Scope scope(writer.scratch);
    put_plain(writer, pick(writer.scratch, texts, put_repeats(writer, texts, planes).fresh));
}

Texts get_strings(Reader& reader, std::size_t count, Planes* planes) {
    const Arena::Scope scope(reader.scratch);
    const Repeats repeats = get_repeats(reader, count, planes);
    return repeats.expand(reader.keep, get_plain(reader, repeats.fresh.size()));
}

Numbers starts_of(Arena& arena, NumberView sizes) {
    const Numbers starts = arena.array<std::uint32_t>(sizes.size() + 1);
    starts[0] = 0;
    std::partial_sum(sizes.begin(), sizes.end(), starts.begin() + 1);
    return starts;
}

void fill_places(std::size_t first, MutableBytes out) {
    static constexpr std::array<std::uint8_t, 256 + 32> kPlaces = [] {
        std::array<std::uint8_t, 256 + 32> places{};
        for (std::size_t at = 0; at < places.size(); ++at)
            places[at] = static_cast<std::uint8_t>(std::min<std::size_t>(at, 255));
        return places;
    }();
    for (std::size_t at = 0; at < out.size(); at += 32) {
        std::memcpy(out.data() + at, &kPlaces[std::min<std::size_t>(first + at, 255)], 32);
    }
}

PlacePlane::PlacePlane(Arena& arena, NumberView sizes) : starts_(starts_of(arena, sizes)) {}

void PlacePlane::fill(unsigned plane, std::size_t first, MutableBytes out) {
    if (plane != 0) fail_unknown_plane();
    each_overlap(starts_, first, out,
                 [](std::size_t, std::size_t offset, MutableBytes part) { fill_places(offset, part); });
}

}  // namespace ransack::columns
