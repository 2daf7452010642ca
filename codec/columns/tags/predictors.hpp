// Guesses at a tag's values from what is already decoded. A column tries up to three predictors in turn: each settles
// the values that it gets right, and leaves the others open for the next.
#pragma once

#include <cstdint>
#include <vector>

#include "columns/reads.hpp"

namespace ransack::columns {

inline constexpr std::size_t kMaxPredictors = 3;
inline constexpr std::size_t kMaxEnding = 15;

// Stored in archives.
enum class Source : std::uint8_t {
    namesake,       // this tag on the last record of the same name
    follows_tag,    // this tag where `column` last had the value that it has here
    follows_name,   // likewise for the name's group
    other_tag,      // `column`; for text, less `strip` bytes at its end and with `suffix` added
    mates_tag,      // `column` on the mate
    md,             // text
    mates_cigar,    // text
    edit_distance,  // numbers, as are the rest
    mates_mapq,
    mates_score,
    matched_bases,
    read_length,
    own_mapq,
    original_qualities,  // text, as is the next
    name_field,          // field `column` / 2 from the end, without leading zeros if `column` is odd
};

struct Predictor {
    Source source{};
    bool subtracts = false;  // stores each number less its guess, rather than whether the guess is right
    std::uint8_t column = 0;
    std::uint8_t strip = 0;
    Text suffix;

    // Such a predictor points at an earlier value of the same column.
    [[nodiscard]] bool repeats() const { return source <= Source::follows_name; }
};

template <class T>
struct Guesses {
    Numbers values;        // those of the open ones that have a guess
    Numbers origins;       // for each, the value that it repeats, if the predictor is of that kind
    std::span<T> guesses;  // for each, if it is not

    // For an encoder, which has all the column's values.
    [[nodiscard]] T at(std::size_t n, std::span<const T> all) const {
        return guesses.empty() ? all[origins[n]] : guesses[n];
    }
};

// Removes `settled` from `open`, in place. Both are in order.
Numbers without(Numbers open, NumberView settled);

// `open` indexes the values of `column`, in order. Needs only the column's records. T is std::uint32_t or Text.
// Guesses that have to be spelled out go to `for_texts`.
template <class T>
Guesses<T> guess(Arena& arena, Arena& for_texts, Reads& reads, std::size_t column, const Predictor& predictor,
                 NumberView open);

// What Source::name_field gives. Fields end at any of ":_-#/|".
Text name_field(Text name, unsigned column);

void write_predictor(const Predictor& predictor, Buffer& out);
Predictor read_predictor(Reader& reader);

// The predictors that a sample of the column shows to be worth their cost.
template <class T>
std::vector<Predictor> choose_predictors(Reads& reads, std::size_t column, std::span<const T> values);

}  // namespace ransack::columns
