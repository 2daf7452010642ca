#include "columns/tags/column.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "columns/tags/layout.hpp"
#include "columns/tags/literals/literals.hpp"
#include "columns/tags/predictors.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/strings.hpp"

namespace ransack::columns {
namespace {

// How a column's integers get their BAM types. Stored in archives.
enum WidthRule : std::uint8_t {
    kSmallestUnsigned,  // as htslib writes them
    kSmallestSigned,    // as htsjdk does
    kListed,
};

std::uint8_t smallest_type(WidthRule rule, std::uint32_t number) {
    const auto value = static_cast<std::int32_t>(number);
    if (value < 0) return value >= -128 ? 'c' : value >= -32768 ? 's' : 'i';
    if (rule == kSmallestUnsigned) return value < 256 ? 'C' : value < 65536 ? 'S' : 'I';
    return value < 128 ? 'c' : value < 256 ? 'C' : value < 32768 ? 's' : value < 65536 ? 'S' : 'i';
}

void apply_width_rule(WidthRule rule, NumberView numbers, MutableBytes types) {
    const std::uint32_t bits = std::accumulate(numbers.begin(), numbers.end(), 0U, std::bit_or());
    if (smallest_type(rule, bits) == smallest_type(rule, 0) && bits < 256) {
        std::ranges::fill(types, smallest_type(rule, 0));
        return;
    }
    std::uint8_t* __restrict type = types.data();
    for (const std::uint32_t number : numbers) *type++ = smallest_type(rule, number);
}

void put_widths(Writer& writer, Reads& reads, const TagColumn& column) {
    const MutableBytes types = writer.scratch.array<std::uint8_t>(column.numbers.size());
    for (const WidthRule rule : {kSmallestUnsigned, kSmallestSigned}) {
        apply_width_rule(rule, column.numbers, types);
        if (std::memcmp(types.data(), column.types.data(), types.size()) == 0) return writer.out.push(rule);
    }
    writer.out.push(kListed);
    ArrayPlanes planes{types};
    put_stream(writer, column.types, reads.cuts(column.records), &planes);
}

void get_widths(Reader& reader, TagColumn& column) {
    const std::uint8_t rule = reader.in.byte();
    if (rule > kListed) fail_needs_newer("an unknown rule for the widths of integers");
    column.types = reader.keep.array<std::uint8_t>(column.numbers.size());
    apply_width_rule(rule == kListed ? kSmallestSigned : static_cast<WidthRule>(rule), column.numbers, column.types);
    if (rule != kListed) return;
    ArrayPlanes planes{column.types};
    column.types = get_stream(reader, reader.keep, column.numbers.size(), &planes);
    if (std::ranges::any_of(column.types, [](std::uint8_t type) { return type_size(type) == 0; })) {
        fail_corrupt("the type of an integer tag");
    }
}

Numbers all_open(Arena& arena, std::size_t count) {
    const Numbers open = arena.array<std::uint32_t>(count);
    std::iota(open.begin(), open.end(), 0U);
    return open;
}

// Removes from `open`, in place, those of `guessed` that were not missed.
Numbers still_open(Arena& scratch, Numbers open, NumberView guessed, ByteView missed) {
    const bool all_guessed = guessed.size() == open.size();
    if (all_guessed && greatest(missed) <= 1) {
        const Numbers places = indices_of(scratch, missed, 1);
        for (std::size_t n = 0; n < places.size(); ++n) open[n] = guessed[places[n]];
        return open.first(places.size());
    }
    List<std::uint32_t> listed(scratch, guessed.size());
    for (std::size_t n = 0; n < guessed.size(); ++n) listed.push_if((missed[n] != 0) == all_guessed, guessed[n]);
    if (!all_guessed) return without(open, listed.span());
    std::ranges::copy(listed.span(), open.begin());
    return open.first(listed.size());
}

// Returns the values that stay open.
template <class T>
Numbers put_predicted(Writer& writer, Reads& reads, std::size_t number, const Predictor& predictor, Numbers open) {
    Arena& scratch = writer.scratch;
    const Arena::Scope scope(scratch);
    const std::span<const T> values = reads.tags[number].values<T>();
    writer.used(kPredicted);
    write_predictor(predictor, writer.out);
    const Guesses<T> guesses = guess<T>(scratch, scratch, reads, number, predictor, open);
    const std::size_t count = guesses.values.size();
    const NumberView records = pick(scratch, reads.tags[number].records, guesses.values);
    RecordPlanes planes(reads, records);
    if constexpr (!std::is_same_v<T, Text>) {
        if (predictor.subtracts) {
            for (std::size_t n = 0; n < count; ++n) guesses.guesses[n] = values[guesses.values[n]] - guesses.guesses[n];
            put_numbers(writer, guesses.guesses, reads.cuts(records), &planes);
            return without(open, guesses.values);
        }
    }
    const MutableBytes missed = scratch.array<std::uint8_t>(count);
    for (std::size_t n = 0; n < count; ++n) {
        missed[n] = same(values[guesses.values[n]], guesses.at(n, values)) ? 0 : 1;
    }
    put_stream(writer, missed, reads.cuts(records), &planes);
    return still_open(scratch, open, guesses.values, missed);
}

// A value that repeats another gets only its origin, as that one may still be open.
template <class T>
Numbers get_predicted(Reader& reader, Reads& reads, std::size_t number, Numbers open, Numbers& origins) {
    Arena& scratch = reader.scratch;
    const Arena::Scope scope(scratch);
    const std::span<T> values = reads.tags[number].values<T>();
    const Predictor predictor = read_predictor(reader);
    const Guesses<T> guesses = guess<T>(scratch, reader.keep, reads, number, predictor, open);
    const std::size_t count = guesses.values.size();
    const NumberView records = reads.tags[number].records;
    RecordPlanes planes(reads, count == records.size() ? records : pick(scratch, records, guesses.values));
    if (predictor.subtracts) {
        if constexpr (!std::is_same_v<T, Text>) {
            if (!predictor.repeats()) {
                const NumberView errors = get_numbers(reader, scratch, count, &planes);
                for (std::size_t n = 0; n < count; ++n) values[guesses.values[n]] = guesses.guesses[n] + errors[n];
                return without(open, guesses.values);
            }
        }
        fail_corrupt("a predictor subtracts what cannot be");
    }
    const ByteView missed = get_stream(reader, scratch, count, &planes);
    if (predictor.repeats()) {
        if (origins.empty()) origins = all_open(reader.keep, values.size());
        for (std::size_t n = 0; n < count; ++n) {
            origins[guesses.values[n]] = missed[n] == 0 ? guesses.origins[n] : guesses.values[n];
        }
    } else {
        for (std::size_t n = 0; n < count; ++n) values[guesses.values[n]] = guesses.guesses[n];
    }
    return still_open(scratch, open, guesses.values, missed);
}

template <class T>
void put_values(Writer& writer, Reads& reads, std::size_t number) {
    Arena& scratch = writer.scratch;
    TagColumn& column = reads.tags[number];
    std::span<const T> values = column.values<T>();
    NumberView records = column.records;
    column.constant = std::ranges::all_of(values, [&](T value) { return same(value, values[0]); });
    const std::vector<Predictor> predictors =
        column.constant ? std::vector<Predictor>() : choose_predictors<T>(reads, number, values);
    writer.out.push(static_cast<std::uint8_t>(predictors.size()));
    if (!predictors.empty()) {
        Numbers open = all_open(scratch, values.size());
        for (const Predictor& predictor : predictors) open = put_predicted<T>(writer, reads, number, predictor, open);
        values = pick(scratch, values, open);
        records = pick(scratch, records, open);
    }
    RecordPlanes planes(reads, records);
    if constexpr (std::is_same_v<T, Text>) {
        const NumberView fresh = put_repeats(writer, values, reads.cuts(records), &planes);
        put_literals(writer, reads, number, pick(scratch, records, fresh), pick(scratch, values, fresh));
    } else {
        put_numbers(writer, values, reads.cuts(records), &planes);
    }
}

// The values of `records`, in reader.keep.
template <class T>
std::span<T> get_open(Reader& reader, Reads& reads, std::size_t number, NumberView records) {
    RecordPlanes planes(reads, records);
    if constexpr (std::is_same_v<T, Text>) {
        const Repeats repeats = get_repeats(reader, records.size(), &planes);
        return repeats.expand(reader.keep,
                              get_literals(reader, reads, number, pick(reader.scratch, records, repeats.fresh)));
    } else {
        return get_numbers(reader, reader.keep, records.size(), &planes);
    }
}

template <class T>
void get_values(Reader& reader, Reads& reads, std::size_t number, std::span<T>& values) {
    const NumberView records = reads.tags[number].records;
    const std::size_t predictors = reader.in.varint_up_to(kMaxPredictors);
    if (predictors == 0) {
        values = get_open<T>(reader, reads, number, records);
        return;
    }
    values = reader.keep.array<T>(reader.claim(records.size()));
    Numbers open = all_open(reader.scratch, records.size());
    Numbers origins;
    for (std::size_t n = 0; n < predictors; ++n) open = get_predicted<T>(reader, reads, number, open, origins);
    const std::span<const T> stored = get_open<T>(reader, reads, number, pick(reader.scratch, records, open));
    for (std::size_t n = 0; n < open.size(); ++n) values[open[n]] = stored[n];
    for (std::size_t value = 0; value < origins.size(); ++value) values[value] = values[origins[value]];
}

}  // namespace

void put_tag(Writer& writer, Reads& reads, std::size_t number) {
    const TagColumn& column = reads.tags[number];
    column.numeric() ? put_values<std::uint32_t>(writer, reads, number) : put_values<Text>(writer, reads, number);
    if (column.key[2] == 'i') put_widths(writer, reads, column);
    if (!column.constant && column.key[2] != 'B') reads.offer_hint(kFirstTagHint + static_cast<unsigned>(number));
}

void get_tag(Reader& reader, Reads& reads, std::size_t number) {
    TagColumn& column = reads.tags[number];
    if (!column.numeric()) {
        get_values(reader, reads, number, column.texts);
        std::uint64_t bytes = 0;
        for (const Text text : column.texts) bytes += text.size();
        reader.claim(bytes);
        return;
    }
    get_values(reader, reads, number, column.numbers);
    if (column.key[2] == 'i') return get_widths(reader, column);
    column.types = reader.keep.filled<std::uint8_t>(column.numbers.size(), column.key[2]);
}

}  // namespace ransack::columns
