// B arrays: subtypes, counts, then the elements of each subtype with their places as side information.
#include <algorithm>
#include <string_view>

#include "columns/tags/layout.hpp"
#include "columns/tags/literals/literals.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/strings.hpp"

namespace ransack::columns {
namespace {

constexpr std::string_view kSubtypes = "cCsSiIf";

template <class T>
void widen(ByteView elements, Numbers numbers) {
    for (std::size_t i = 0; i < numbers.size(); ++i)
        numbers[i] = static_cast<std::uint32_t>(load<T>(&elements[i * sizeof(T)]));
}

template <class T>
void narrow(NumberView numbers, std::uint8_t* __restrict elements) {
    for (std::size_t i = 0; i < numbers.size(); ++i) store(elements + i * sizeof(T), static_cast<T>(numbers[i]));
}

Numbers of_subtype(Arena& arena, ByteView subtypes, std::uint8_t subtype) {
    return indices_where(arena, subtypes.size(), [&](std::size_t i) { return subtypes[i] == subtype; });
}

}  // namespace

void put_elements(Writer& writer, ByteView elements, std::uint8_t type, const Cuts& cuts, Planes* planes) {
    if (type_size(type) == 1) {
        put_stream(writer, elements, cuts, planes);
        return;
    }
    const Arena::Scope scope(writer.scratch);
    const Numbers numbers = writer.scratch.array<std::uint32_t>(elements.size() / type_size(type));
    (type == 's' ? widen<std::int16_t> : type == 'S' ? widen<std::uint16_t> : widen<std::uint32_t>)(elements, numbers);
    put_numbers(writer, numbers, cuts, planes);
}

MutableBytes get_elements(Reader& reader, Arena& arena, std::size_t count, std::uint8_t type, Planes* planes) {
    const unsigned size = type_size(type);
    if (size == 1) return get_stream(reader, arena, count, planes);
    const MutableBytes elements = arena.array<std::uint8_t>(reader.claim(std::uint64_t{count} * size));
    const Arena::Scope scope(reader.scratch);
    (size == 2 ? narrow<std::uint16_t> : narrow<std::uint32_t>)(get_numbers(reader, reader.scratch, count, planes),
                                                                elements.data());
    return elements;
}

void put_arrays(Writer& writer, TextView arrays, const Cuts& cuts) {
    Arena& scratch = writer.scratch;
    writer.used(kArrays);
    const MutableBytes subtypes = scratch.array<std::uint8_t>(arrays.size());
    std::ranges::transform(arrays, subtypes.begin(), [](Text array) { return array[0]; });
    put_stream(writer, subtypes, cuts);
    for (const char subtype : kSubtypes) {
        const Arena::Scope scope(scratch);
        const NumberView indices = of_subtype(scratch, subtypes, subtype);
        const TextView these = pick(scratch, arrays, indices);
        const Cuts own_cuts = cuts.among(scratch, indices);
        const Numbers counts = scratch.array<std::uint32_t>(these.size());
        std::ranges::transform(these, counts.begin(), [](Text array) { return load<std::uint32_t>(&array[1]); });
        put_numbers(writer, counts, own_cuts);
        std::size_t bytes = 0;
        for (const Text array : these) bytes += array.size() - kArrayHead;
        const MutableBytes elements = scratch.array<std::uint8_t>(bytes);
        std::uint8_t* at = elements.data();
        for (const Text array : these) at = copy_wide(array.subspan(kArrayHead), at);
        PlacePlane places(scratch, counts);
        put_elements(writer, elements, subtype, own_cuts.through(scratch, places.starts()), &places);
    }
}

Texts get_arrays(Reader& reader, std::size_t count) {
    Arena& scratch = reader.scratch;
    const ByteView subtypes = get_stream(reader, scratch, count);
    const Texts arrays = reader.keep.array<Text>(count);
    std::size_t done = 0;
    for (const char subtype : kSubtypes) {
        const Arena::Scope scope(scratch);
        const NumberView these = of_subtype(scratch, subtypes, subtype);
        const NumberView counts = get_numbers(reader, scratch, these.size());
        const std::size_t total = reader.claim_sum(counts);
        PlacePlane places(scratch, counts);
        const MutableBytes elements = get_elements(reader, scratch, total, subtype, &places);
        Queue rest(elements);
        std::uint8_t* at = reader.keep.array<std::uint8_t>(elements.size() + kArrayHead * these.size()).data();
        for (std::size_t n = 0; n < these.size(); ++n) {
            std::uint8_t* const first = at;
            first[0] = subtype;
            store(first + 1, counts[n]);
            at = copy_wide(rest.take(std::size_t{counts[n]} * type_size(subtype)), first + kArrayHead);
            arrays[these[n]] = {first, at};
        }
        done += these.size();
    }
    if (done != count) fail_corrupt("the subtype of an array");
    return arrays;
}

}  // namespace ransack::columns
