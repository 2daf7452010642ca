#include "columns/values/strings.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/strings/tokens.hpp"

namespace ransack::columns {

void put_plain(Writer& writer, TextView texts, const Cuts& cuts) {
    const Arena::Scope scope(writer.scratch);
    const Numbers sizes = writer.scratch.array<std::uint32_t>(texts.size());
    std::ranges::transform(texts, sizes.begin(), [](Text text) { return static_cast<std::uint32_t>(text.size()); });
    put_numbers(writer, sizes, cuts);
    const MutableBytes bytes = writer.scratch.array<std::uint8_t>(std::accumulate(sizes.begin(), sizes.end(), 0U));
    std::uint8_t* at = bytes.data();
    for (const Text text : texts) at = copy_wide(text, at);
    PlacePlane places(writer.scratch, sizes);
    put_stream(writer, bytes, cuts.through(writer.scratch, places.starts()), &places, Content::text);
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

void put_strings(Writer& writer, TextView texts, const Cuts& cuts, Planes* planes) {
    const Arena::Scope scope(writer.scratch);
    const NumberView fresh = put_repeats(writer, texts, cuts, planes);
    put_plain(writer, pick(writer.scratch, texts, fresh), cuts.among(writer.scratch, fresh));
}

Texts get_strings(Reader& reader, std::size_t count, Planes* planes) {
    const Arena::Scope scope(reader.scratch);
    const Repeats repeats = get_repeats(reader, count, planes);
    return repeats.expand(reader.keep, get_plain(reader, repeats.fresh.size()));
}

void put_spelt(Writer& writer, TextView texts, const Cuts& cuts) {
    const bool tokens = suits_tokens(writer.scratch, texts);
    writer.out.push(tokens ? 1 : 0);
    tokens ? put_tokens(writer, texts, cuts) : put_plain(writer, texts, cuts);
}

Texts get_spelt(Reader& reader, std::size_t count) {
    const std::uint8_t form = reader.in.byte();
    if (form > 1) fail_needs_newer("an unknown form of strings");
    return form == 1 ? get_tokens(reader, count) : get_plain(reader, count);
}

void put_dictionary(Writer& writer, TextView texts) {
    writer.shared([&](Writer& whole) {
        whole.out.put_varint(texts.size());
        put_spelt(whole, texts, Cuts(texts.size()));
    });
}

TextView get_dictionary(Reader& reader, bool wanted) {
    return reader.shared([](Reader& whole) -> TextView { return get_spelt(whole, whole.claim(whole.in.varint())); },
                         wanted);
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
