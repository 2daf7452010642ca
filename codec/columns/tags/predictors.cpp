#include "columns/tags/predictors.hpp"

#include <algorithm>
#include <bit>
#include <optional>
#include <utility>

#include "columns/models/blocks.hpp"
#include "columns/models/qualities/recalibration.hpp"
#include "columns/tags/computed.hpp"

namespace ransack::columns {
namespace {

constexpr std::uint8_t kSubtracts = 0x80;

bool names_a_column(Source source) {
    return source == Source::follows_tag || source == Source::other_tag || source == Source::mates_tag ||
           source == Source::name_field;
}

// Keeps the open values for which place(record) is not kNone, with those places as their origins.
template <class T, class Place>
Guesses<T> locate(Arena& arena, const TagColumn& column, NumberView open, Place place) {
    List<std::uint32_t> values(arena, open.size());
    List<std::uint32_t> origins(arena, open.size());
    for (const std::uint32_t value : open) {
        const std::uint32_t origin = place(column.records[value], value);
        values.push_if(origin != kNone, value);
        origins.push_if(origin != kNone, origin);
    }
    return {values.span(), origins.span(), {}};
}

// Each slot holds the last open value of the page whose digest fell there.
template <class T, class Digest>
Guesses<T> follow(Arena& arena, const Reads& reads, const TagColumn& column, NumberView open, Digest digest) {
    struct Slot {
        std::uint32_t digest;
        std::uint32_t value = kNone;
    };
    const auto bits_for = [](std::size_t values) { return std::min(16, static_cast<int>(std::bit_width(values)) + 1); };
    const Cuts cuts = reads.pages.among(arena, column.records).among(arena, open);
    const std::span<Slot> slots = arena.array<Slot>(std::size_t{1} << bits_for(open.size()));
    std::size_t next_page = 0;
    std::size_t left = 0;  // in this page
    int bits = 0;
    return locate<T>(arena, column, open, [&](std::uint32_t record, std::uint32_t value) {
        if (left == 0) {
            while (left == 0) left = cuts.size(next_page++);
            bits = bits_for(left);
            std::fill_n(slots.begin(), std::size_t{1} << bits, Slot{});
        }
        --left;
        const std::optional<std::uint32_t> key = digest(record);
        if (!key) return kNone;
        const Slot last = std::exchange(slots[*key * 0x9e3779b1 >> (32 - bits)], {*key, value});
        return last.digest == *key ? last.value : kNone;
    });
}

template <class T>
Guesses<T> guess_repeats(Arena& arena, Reads& reads, std::size_t number, const Predictor& predictor, NumberView open) {
    const TagColumn& column = reads.tags[number];
    if (predictor.source == Source::follows_name) {
        const NumberView groups = reads.name_groups();
        return follow<T>(arena, reads, column, open,
                         [&](std::uint32_t record) { return std::optional(groups[record]); });
    }
    if (predictor.source == Source::follows_tag) {
        const TagColumn& other = reads.tag(predictor.column);
        const NumberView index = reads.index_of(predictor.column);
        return follow<T>(arena, reads, column, open, [&](std::uint32_t record) {
            return index[record] == kNone ? std::nullopt : std::optional(other.digest(index[record]));
        });
    }
    reads.need(ColumnId::links);
    const NumberView index = reads.index_of(number);
    return locate<T>(arena, column, open, [&](std::uint32_t record, std::uint32_t) {
        return reads.previous[record] == kNone ? kNone : index[reads.previous[record]];
    });
}

// Where guesses come from: a value for each record or, with an index, for some.
template <class T>
struct Supply {
    std::span<const T> values;
    NumberView index;
};

template <class T>
Supply<T> supply_for(Reads& reads, const Predictor& predictor) {
    constexpr bool kText = std::is_same_v<T, Text>;
    if (predictor.source == Source::other_tag || predictor.source == Source::mates_tag) {
        const TagColumn& other = reads.tag(predictor.column);
        if (other.numeric() != kText) return {other.values<T>(), reads.index_of(predictor.column)};
    } else if constexpr (kText) {
        if (predictor.source == Source::mates_cigar) return {cigar_texts(reads), {}};
        if (predictor.source == Source::md) {
            compute_md_and_nm(reads);
            return {reads.computed_md, {}};
        }
    } else {
        switch (predictor.source) {
            case Source::edit_distance:
                compute_md_and_nm(reads);
                return {reads.computed_nm, {}};
            case Source::mates_mapq:
            case Source::own_mapq:
                reads.need(ColumnId::mapq);
                return {reads.mapq, {}};
            case Source::mates_score:
                return {quality_scores(reads), {}};
            case Source::matched_bases:
                reads.need(ColumnId::cigar);
                return {reads.matched, {}};
            case Source::read_length:
                reads.need(ColumnId::length);
                return {reads.length, {}};
            default:
                break;
        }
    }
    fail_corrupt("a predictor does not suit its tag");
}

// The guesses that are spelled out for the open values alone, as few columns want them.
Guesses<Text> guess_own_texts(Arena& arena, Arena& for_texts, Reads& reads, const TagColumn& column,
                              const Predictor& predictor, NumberView open) {
    const bool named = predictor.source == Source::name_field;
    reads.need(named ? ColumnId::name : ColumnId::qual);
    Guesses<Text> guesses = locate<Text>(arena, column, open, [&](std::uint32_t record, std::uint32_t) {
        return named || (!reads.original_qualities.empty() && reads.quality_starts[record] != kNone) ? record : kNone;
    });
    guesses.guesses = arena.array<Text>(guesses.origins.size());
    if (named) {
        std::ranges::transform(guesses.origins, guesses.guesses.begin(),
                               [&](std::uint32_t record) { return name_field(reads.names[record], predictor.column); });
    } else {
        std::ranges::copy(original_quality_texts(for_texts, reads, guesses.origins), guesses.guesses.begin());
    }
    return guesses;
}

void change_endings(Arena& arena, const Predictor& predictor, Texts texts) {
    std::size_t room = 0;
    for (Text& text : texts) {
        text = text.first(text.size() - std::min<std::size_t>(text.size(), predictor.strip));
        room += text.size() + predictor.suffix.size();
    }
    if (predictor.suffix.empty()) return;
    std::uint8_t* out = arena.array<std::uint8_t>(room).data();
    for (Text& text : texts) {
        const std::uint8_t* const first = out;
        out = copy_wide(predictor.suffix, copy_wide(text, out));
        text = {first, out};
    }
}

}  // namespace

template <class T>
Guesses<T> guess(Arena& arena, Arena& for_texts, Reads& reads, std::size_t number, const Predictor& predictor,
                 NumberView open) {
    const TagColumn& column = reads.tags[number];
    if (predictor.repeats()) return guess_repeats<T>(arena, reads, number, predictor, open);
    const Source source = predictor.source;
    if constexpr (std::is_same_v<T, Text>) {
        if (source >= Source::original_qualities)
            return guess_own_texts(arena, for_texts, reads, column, predictor, open);
    }
    const Supply<T> supply = supply_for<T>(reads, predictor);
    const bool from_mate = source == Source::mates_tag || source == Source::mates_cigar ||
                           source == Source::mates_mapq || source == Source::mates_score;
    const bool from_alignment = source == Source::md || source == Source::edit_distance;
    const NumberView mates = from_mate ? reads.mates() : NumberView();
    Guesses<T> guesses = locate<T>(arena, column, open, [&](std::uint32_t record, std::uint32_t) {
        if (from_alignment && reads.blocks.kinds[record] != kAligned) return kNone;
        const std::uint32_t from = from_mate ? mates[record] : record;
        return from == kNone || supply.index.empty() ? from : supply.index[from];
    });
    guesses.guesses = pick(arena, supply.values, guesses.origins);
    if constexpr (std::is_same_v<T, Text>) {
        if (source == Source::other_tag) change_endings(for_texts, predictor, guesses.guesses);
    }
    return guesses;
}

template Guesses<std::uint32_t> guess(Arena&, Arena&, Reads&, std::size_t, const Predictor&, NumberView);
template Guesses<Text> guess(Arena&, Arena&, Reads&, std::size_t, const Predictor&, NumberView);

Numbers without(Numbers open, NumberView settled) {
    if (settled.size() == open.size()) return open.first(0);
    // Long runs are settled together, and both lists rise, so a run is found by its last member.
    constexpr std::size_t kRun = 16;
    std::size_t kept = 0;
    for (std::size_t at = 0, next = 0; at < open.size();) {
        if (next + kRun <= settled.size() && settled[next + kRun - 1] == open[at + kRun - 1]) {
            at += kRun;
            next += kRun;
            continue;
        }
        for (const std::size_t end = std::min(at + kRun, open.size()); at < end; ++at) {
            const bool closed = next < settled.size() && settled[next] == open[at];
            open[kept] = open[at];
            kept += closed ? 0 : 1;
            next += closed ? 1 : 0;
        }
    }
    return open.first(kept);
}

Text name_field(Text name, unsigned column) {
    const auto ends_field = [](std::uint8_t byte) {
        return byte == ':' || byte == '_' || byte == '-' || byte == '#' || byte == '/' || byte == '|';
    };
    std::size_t first = name.size();
    std::size_t end = 0;
    for (unsigned field = 0; field <= column / 2; ++field) {
        if (first == 0) return name.first(0);
        end = --first;
        while (first > 0 && !ends_field(name[first - 1])) --first;
    }
    while (column % 2 != 0 && end - first > 1 && name[first] == '0') ++first;
    return name.subspan(first, end - first);
}

void write_predictor(const Predictor& predictor, Buffer& out) {
    out.push(static_cast<std::uint8_t>(predictor.source) | (predictor.subtracts ? kSubtracts : 0));
    if (names_a_column(predictor.source)) out.push(predictor.column);
    if (predictor.source != Source::other_tag) return;
    out.push(static_cast<std::uint8_t>(predictor.strip << 4 | predictor.suffix.size()));
    out.append(predictor.suffix);
}

Predictor read_predictor(Reader& reader) {
    const std::uint8_t head = reader.in.byte();
    Predictor predictor;
    predictor.source = static_cast<Source>(head & ~kSubtracts);
    predictor.subtracts = (head & kSubtracts) != 0;
    if (predictor.source > Source::name_field) fail_needs_newer("an unknown predictor of tags");
    if (names_a_column(predictor.source)) predictor.column = reader.in.byte();
    if (predictor.source == Source::other_tag) {
        const std::uint8_t ending = reader.in.byte();
        predictor.strip = ending >> 4;
        predictor.suffix = reader.scratch.copy(reader.in.take(ending & 15));
    }
    return predictor;
}

}  // namespace ransack::columns
