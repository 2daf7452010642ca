// Tries predictors on a window of a column's values. Nothing here is part of the format.
#include <algorithm>
#include <bit>
#include <numeric>

#include "ans/entropy.hpp"
#include "columns/tags/predictors.hpp"
#include "columns/values/numbers/number_forms.hpp"

namespace ransack::columns {
namespace {

using ans::kBit;

constexpr std::size_t kWindow = 768;
constexpr std::size_t kMaxOtherColumns = 12;

// A rough cost for each value as the column would be coded without a predictor.
struct Prices {
    std::span<std::uint64_t> each;
    std::uint64_t total = 0;
    std::size_t distinct = 0;
};

std::uint32_t digest_of(std::uint32_t number) { return number; }
std::uint32_t digest_of(Text text) { return hash_text(text); }
std::uint64_t novelty(Text text, Text) { return 8 * kBit + text.size() * 5 * kBit / 2; }
std::uint64_t novelty(std::uint32_t number, std::uint32_t before) {
    return (std::bit_width(zigzag(number - before)) + 2) * kBit;
}

template <class T>
Prices price(Arena& arena, std::span<const T> values) {
    struct Slot {
        std::uint32_t digest;
        std::uint32_t count;
    };
    Prices prices{arena.array<std::uint64_t>(values.size())};
    const Arena::Scope scope(arena);
    const std::span<Slot> slots = arena.filled<Slot>(2048);
    const std::span<Slot*> slot_of = arena.array<Slot*>(values.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
        const std::uint32_t digest = digest_of(values[i]);
        std::size_t at = digest * 0x9e3779b1 >> 21;
        while (slots[at].count != 0 && slots[at].digest != digest) at = (at + 1) % slots.size();
        slot_of[i] = &slots[at];
        prices.each[i] = slots[at].count == 0 && i > 0 ? novelty(values[i], values[i - 1]) : 0;
        prices.distinct += slots[at].count == 0 ? 1 : 0;
        slots[at] = {digest, slots[at].count + 1};
    }
    const std::uint32_t whole = ans::log2_cost(static_cast<std::uint32_t>(values.size()) + 1);
    for (std::size_t i = 0; i < values.size(); ++i) {
        std::uint64_t known = whole - ans::log2_cost(slot_of[i]->count);
        if (i > 0 && slot_of[i] == slot_of[i - 1]) known = std::min(known, kBit / 2);
        prices.each[i] = std::max(prices.each[i], known);
        prices.total += prices.each[i];
    }
    return prices;
}

// The change of ending that turns the other column's text into this one's, at the first value where a small one does.
void fit_ending(Reads& reads, const TagColumn& column, NumberView open, Predictor& predictor) {
    const NumberView index = reads.index_of(predictor.column);
    for (const std::uint32_t value : open.first(std::min<std::size_t>(open.size(), 32))) {
        if (index[column.records[value]] == kNone) continue;
        const Text own = column.texts[value];
        const Text other = reads.tags[predictor.column].texts[index[column.records[value]]];
        const std::size_t shared = std::min(own.size(), other.size());
        if (2 * shared < own.size() || own.size() > shared + kMaxEnding || other.size() > shared + kMaxEnding ||
            !same(own.first(shared), other.first(shared))) {
            continue;
        }
        predictor.strip = static_cast<std::uint8_t>(other.size() - shared);
        predictor.suffix = own.subspan(shared);
        return;
    }
}

// The field of the name that the column's first open text is, with or without its leading zeros.
void add_name_fields(const Reads& reads, const TagColumn& column, NumberView open, std::vector<Predictor>& candidates) {
    constexpr std::size_t kShortest = 4;
    constexpr unsigned kFields = 4;
    const Text text = column.texts[open[0]];
    const Text name = reads.names[column.records[open[0]]];
    for (std::uint8_t way = 0; way < 2 * kFields && text.size() >= kShortest; ++way) {
        if (same(text, name_field(name, way))) candidates.push_back({Source::name_field, false, way, 0, {}});
    }
}

// Sources that take a pass over all the bases are tried only on the tags that are known to hold them.
std::vector<Predictor> candidates_for(Reads& reads, std::size_t number, NumberView open, bool few_values) {
    const TagColumn& column = reads.tags[number];
    std::vector<Predictor> candidates;
    const auto add = [&](Source source, bool subtracts, std::size_t other = 0) {
        candidates.push_back({source, subtracts, static_cast<std::uint8_t>(other), 0, {}});
    };
    if (column.is("MD", 'Z')) add(Source::md, false);
    if (column.is("MC", 'Z')) add(Source::mates_cigar, false);
    if (column.is("NM", 'i')) add(Source::edit_distance, true);
    if (column.is("MQ", 'i')) add(Source::mates_mapq, true);
    if (column.is("ms", 'i')) add(Source::mates_score, true);
    if (column.is("RG", 'Z')) add(Source::follows_name, false);
    if (column.is("OQ", 'Z') && !reads.original_qualities.empty()) add(Source::original_qualities, false);
    if (column.key[2] == 'Z') add_name_fields(reads, column, open, candidates);
    add(Source::namesake, false);
    if (column.key[2] == 'i') {
        for (const Source source : {Source::matched_bases, Source::read_length, Source::own_mapq}) add(source, true);
    }
    for (std::size_t other = number, tried = 0; other-- > 0 && tried < kMaxOtherColumns;) {
        const TagColumn& theirs = reads.tags[other];
        if (theirs.constant || 8 * theirs.records.size() < column.records.size()) continue;
        ++tried;
        if (!few_values || !theirs.numeric()) add(Source::follows_tag, false, other);
        if (theirs.key[2] != column.key[2]) continue;
        add(Source::other_tag, column.key[2] == 'i', other);
        if (!column.numeric()) fit_ending(reads, column, open, candidates.back());
        if (!few_values && column.key[2] == 'i') add(Source::mates_tag, true, other);
    }
    return candidates;
}

template <class T>
class Window {
public:
    Window(Reads& reads, std::size_t number, std::span<const T> values)
        : reads_(reads),
          number_(number),
          values_(values),
          first_((values.size() - std::min(values.size(), kWindow)) / 2),
          open_(reads.scratch.array<std::uint32_t>(std::min(values.size(), kWindow))),
          prices_(price(reads.scratch, values.subspan(first_, open_.size()))) {
        std::iota(open_.begin(), open_.end(), static_cast<std::uint32_t>(first_));
    }

    [[nodiscard]] NumberView open() const { return open_; }
    [[nodiscard]] const Prices& prices() const { return prices_; }

    // What the predictor saves on the open values. If it is adopted, those that it settles are closed.
    std::int64_t saving(const Predictor& predictor, bool adopt) {
        Arena& scratch = reads_.scratch;
        const Arena::Scope scope(scratch);
        const Guesses<T> guesses = guess<T>(scratch, scratch, reads_, number_, predictor, open_);
        const std::size_t count = guesses.values.size();
        List<std::uint32_t> settled(scratch, count);
        for (std::size_t n = 0; n < count; ++n) {
            const std::uint32_t value = guesses.values[n];
            settled.push_if(predictor.subtracts || same(values_[value], guesses.at(n, values_)), value);
        }
        const auto hits = static_cast<std::uint32_t>(settled.size());
        std::uint64_t cost = ans::entropy_cost(std::array{hits, static_cast<std::uint32_t>(count) - hits});
        if constexpr (!std::is_same_v<T, Text>) {
            if (predictor.subtracts) {
                for (std::size_t n = 0; n < count; ++n)
                    guesses.guesses[n] = values_[guesses.values[n]] - guesses.guesses[n];
                cost = price<T>(scratch, guesses.guesses).total;
            }
        }
        std::uint64_t saved = 0;
        for (const std::uint32_t value : settled.span()) saved += prices_.each[value - first_];
        if (adopt) open_ = without(open_, settled.span());
        return static_cast<std::int64_t>(saved - cost);
    }

private:
    Reads& reads_;
    std::size_t number_;
    std::span<const T> values_;
    std::size_t first_;
    Numbers open_;
    Prices prices_;
};

}  // namespace

// Where there are few values the hints already do much, and more cheaply, so a predictor must save more.
template <class T>
std::vector<Predictor> choose_predictors(Reads& reads, std::size_t column, std::span<const T> values) {
    const Arena::Scope scope(reads.scratch);
    Window<T> window(reads, column, values);
    const bool few_values = window.prices().distinct <= 16;
    const auto least = static_cast<std::int64_t>(window.prices().total / (few_values ? 3 : 12) + 48 * kBit);
    std::vector<Predictor> chosen;
    if (static_cast<std::int64_t>(window.prices().total) < 2 * least) return chosen;
    std::vector<Predictor> candidates = candidates_for(reads, column, window.open(), few_values);
    while (chosen.size() < kMaxPredictors && !candidates.empty()) {
        Predictor best;
        std::int64_t best_saving = 0;
        std::erase_if(candidates, [&](const Predictor& candidate) {
            const std::int64_t saving = window.saving(candidate, false);
            // Earlier candidates are the more exact kinds, so a later one must win clearly.
            if (saving >= least && saving > best_saving + best_saving / 32) {
                best = candidate;
                best_saving = saving;
            }
            return saving < least;
        });
        if (best_saving == 0) break;
        window.saving(best, true);
        chosen.push_back(best);
    }
    return chosen;
}

template std::vector<Predictor> choose_predictors(Reads&, std::size_t, NumberView);
template std::vector<Predictor> choose_predictors(Reads&, std::size_t, TextView);

}  // namespace ransack::columns
