// Greedy forward selection: each round adds the feature that tells most about the symbol given those already chosen.
#include "columns/context/planner.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <limits>
#include <vector>

#include "ans/count.hpp"
#include "ans/entropy.hpp"
#include "columns/context/tiles.hpp"
#include "kernels/registry.hpp"

namespace ransack::columns {
namespace {

using kernels::Feature;

constexpr std::size_t kMinSample = 2048;
constexpr std::size_t kMinTrial = 24576;
constexpr std::size_t kLongStream = std::size_t{1} << 19;  // one for each base, or group of bases: most of a slice
constexpr unsigned kCoarseLevels = 4;
constexpr unsigned kMediumLevels = 16;
constexpr std::size_t kMaxContexts = 20000;
constexpr std::size_t kMaxCells = std::size_t{1} << 20;  // contexts times symbols, which counting must keep in cache
constexpr std::int64_t kBit = ans::kBit;

// n log2(n) for sparse counts. Taken as it is, that sum makes every split look like a gain; Grassberger's estimator,
// G(1) = -gamma - ln 2, G(2k + 2) = G(2k) + 2 / (2k + 1) and G(2k + 1) = G(2k), replaces the logarithm without the
// bias.
constexpr std::array<std::int32_t, 256> kUnbiased = [] {
    constexpr std::int64_t kTwoNats = 189097;  // 2 / ln 2, as a cost
    std::array<std::int32_t, 256> table{};
    std::int64_t estimate = -120111;
    for (std::int64_t n = 1; n < 256; ++n) {
        if (n % 2 == 0) estimate += kTwoNats / (n - 1);
        table[n] = static_cast<std::int32_t>(n * estimate);
    }
    return table;
}();

std::int64_t unbiased(std::uint32_t count) {
    return count < kUnbiased.size() ? kUnbiased[count] : static_cast<std::int64_t>(ans::weighted_log2(count));
}

struct Tally {
    std::int64_t cost = 0;
    std::size_t contexts = 0;  // that are in use
};

// `counts` has kClasses for each context.
template <unsigned kClasses>
Tally tally(std::span<const std::uint32_t> counts) {
    Tally sum;
    for (std::size_t at = 0; at < counts.size(); at += kClasses) {
        std::uint32_t total = 0;
        for (unsigned c = 0; c < kClasses; ++c) total += counts[at + c];
        if (total == 0) continue;
        sum.cost += unbiased(total);
        for (unsigned c = 0; c < kClasses; ++c) sum.cost -= unbiased(counts[at + c]);
        ++sum.contexts;
    }
    return sum;
}

// Within 6%, which is enough to weigh by.
std::uint32_t rough_root(std::uint32_t x) {
    const unsigned half = std::bit_width(x) / 2;
    return x == 0 ? 0 : (4 << half) + (4 * x >> half);
}

struct Quantiser {
    Feature feature{};
    std::array<std::uint8_t, 256> level{};
};

// Cuts values into at most `most` ranges of equal weight. Weighing by the root of the count gives rare values more
// ranges than their share, as they tend to say more.
Quantiser quantise_by_weight(const ans::Histogram& counts, unsigned most) {
    std::uint64_t weight_left = 0;
    unsigned values_left = 0;
    for (const std::uint32_t count : counts) {
        weight_left += rough_root(count);
        values_left += count != 0 ? 1 : 0;
    }
    Quantiser quantiser;
    unsigned level = 0;
    std::uint64_t held = 0;
    for (unsigned value = 0; value < 256; ++value) {
        if (counts[value] != 0) {
            const std::uint64_t weight = rough_root(counts[value]);
            const unsigned levels_left = most - level;
            const bool full = (2 * held + weight) * levels_left > 2 * (held + weight_left);
            if (held != 0 && levels_left > 1 && (full || values_left < levels_left)) {
                quantiser.feature.thresholds[level++] = static_cast<std::uint8_t>(value);
                held = 0;
            }
            held += weight;
            weight_left -= weight;
            --values_left;
        }
        quantiser.level[value] = static_cast<std::uint8_t>(level);
    }
    quantiser.feature.levels = static_cast<std::uint16_t>(level + 1);
    return quantiser;
}

// Every value apart, from the least seen to the greatest.
Quantiser quantise_linearly(const ans::Histogram& counts) {
    unsigned low = 0;
    unsigned high = 255;
    while (counts[low] == 0) ++low;
    while (counts[high] == 0) --high;
    Quantiser quantiser;
    quantiser.feature.linear = true;
    quantiser.feature.thresholds[0] = static_cast<std::uint8_t>(low);
    quantiser.feature.levels = static_cast<std::uint16_t>(high - low + 1);
    for (unsigned value = 0; value < 256; ++value) {
        quantiser.level[value] = static_cast<std::uint8_t>(std::clamp(value, low, high) - low);
    }
    return quantiser;
}

// A source, with its quantisers from coarse to fine. Each choice of it moves on to a finer one.
struct Candidate {
    ByteView values;
    std::vector<Quantiser> quantisers;
    std::int64_t fixed_cost = 0;
    std::size_t taken = 0;  // how many quantisers are used up; the last of them is in the rule
    std::int64_t score = std::numeric_limits<std::int64_t>::max();  // as of its last trial
    std::int64_t gain = 0;
    std::size_t step = 0;  // the quantiser that earned that score
    unsigned round = 0;

    [[nodiscard]] unsigned levels() const { return taken == 0 ? 1 : quantisers[taken - 1].feature.levels; }
};

// Symbols are told apart in kClasses while features are compared.
template <unsigned kClasses>
class Planner {
public:
    Planner(Arena& arena, ByteView symbols, std::uint64_t order0_cost)
        : arena_(arena),
          count_(symbols.size()),
          lanes_(order0_cost < 32768 * ans::kByte ? 32 : 128),
          tiler_(arena, {0, count_, lanes_}),
          rows_(std::min({tiler_.rows(), Tiler::kTileRows,
                          (kMinSample + order0_cost / ans::kByte / (count_ < kLongStream ? 12 : 3)) / lanes_})),
          size_(rows_ * lanes_),
          symbols_(arena.array<std::uint8_t>(tiler_.room(rows_)).first(size_)),
          cells_(arena.filled<std::uint32_t>(size_)),
          least_gain_(static_cast<std::int64_t>(order0_cost / 400 + 24 * ans::kByte)) {
        tiler_.load_symbols(symbols, 0, rows_, symbols_.data());
        const ans::Histogram counts = ans::count_bytes(symbols_);
        const Feature range = quantise_linearly(counts).feature;
        largest_ = range.thresholds[0] + range.levels - 1U;
        distinct_ = 256 - static_cast<unsigned>(std::ranges::count(counts, 0U));
        most_contexts_ = std::min({kMaxContexts, kMaxCells / distinct_, count_ / 24});
        set_classes();
    }

    void add_history() {
        const auto to_a_byte =
            static_cast<std::uint8_t>(std::max<int>(0, static_cast<int>(std::bit_width(16 * largest_ + 16)) - 8));
        add_history({kernels::kPrevious, 0, 0xff}, true);
        add_history({kernels::kEarlierMax, 0, 0xff}, false);
        add_history({kernels::kAverage, to_a_byte, 0xff}, false);
        if (size_ < 2 * kMinSample) return;
        add_history({kernels::kSecondLast, 0, 0xff}, false);
        // With two or three symbols, the pattern of changes is most of their history.
        add_history({kernels::kChanges, static_cast<std::uint8_t>(distinct_ <= 3 ? 1 : 5), 0xff}, true);
    }

    void add_planes(Planes* planes, std::span<const PlaneField> offered) {
        const MutableBytes tile = arena_.array<std::uint8_t>(tiler_.room(rows_));
        int loaded = -1;
        for (const PlaneField field : offered) {
            if (field.plane != loaded) tiler_.load_plane(planes, field.plane, 0, rows_, tile.data());
            loaded = field.plane;
            const MutableBytes values = arena_.array<std::uint8_t>(size_);
            std::ranges::transform(tile.first(size_), values.begin(),
                                   [field](std::uint8_t byte) { return (byte >> field.shift) & field.mask; });
            add({static_cast<std::uint8_t>(kernels::kFirstPlane + field.plane), field.shift, field.mask}, values, true,
                static_cast<std::int64_t>(field.cost_bytes * ans::kByte));
        }
    }

    // A feature tells less as others join it, so a stale score is an upper bound: only the leader needs a new trial.
    ContextPlan choose() {
        ContextPlan plan;
        while (!candidates_.empty()) {
            Candidate& leader = *std::ranges::max_element(candidates_, {}, &Candidate::score);
            if (leader.score <= 0) break;
            if (leader.round != round_) {
                try_out(leader);
            } else {
                plan.saving += static_cast<std::uint64_t>(leader.gain);
                take(leader);
            }
        }
        // Neighbours in the context map should be alike, so the feature that tells least varies fastest.
        for (const Candidate* chosen : chosen_) {
            plan.rule.features[plan.rule.feature_count++] = chosen->quantisers[chosen->taken - 1].feature;
        }
        return plan;
    }

private:
    struct Source {
        std::uint8_t source;
        std::uint8_t shift;
        std::uint8_t mask;
    };

    void add_history(Source source, bool exact) {
        const kernels::ContextRule rule{lanes_, 1, {{source.source, source.shift, source.mask, true, 256, {}}}};
        const MutableBytes values = arena_.array<std::uint8_t>(size_);
        const Arena::Scope scope(arena_);
        const std::span<std::uint16_t> contexts = arena_.array<std::uint16_t>(size_);
        kernels::LaneHistory history{};
        kernels::active<kernels::ContextLoops>().contexts(rule, history, {rows_, {}}, symbols_.data(), contexts.data());
        std::ranges::transform(contexts, values.begin(), [](std::uint16_t v) { return static_cast<std::uint8_t>(v); });
        add(source, values, exact, 0);
    }

    void add(Source source, ByteView values, bool exact, std::int64_t fixed_cost) {
        const ans::Histogram counts = ans::count_bytes(values.last(std::min<std::size_t>(size_, 16384)));
        const auto distinct = static_cast<unsigned>(256 - std::ranges::count(counts, 0U));
        if (distinct < 2) return;
        Candidate candidate{values, {}, fixed_cost};
        if (distinct > kCoarseLevels + 1) candidate.quantisers.push_back(quantise_by_weight(counts, kCoarseLevels));
        candidate.quantisers.push_back(quantise_by_weight(counts, kMediumLevels));
        if (exact && distinct > kMediumLevels) candidate.quantisers.push_back(quantise_linearly(counts));
        for (Quantiser& quantiser : candidate.quantisers) {
            quantiser.feature.source = source.source;
            quantiser.feature.shift = source.shift;
            quantiser.feature.mask = source.mask;
        }
        candidates_.push_back(std::move(candidate));
    }

    // Gives each context classes that suit its own symbols, so that they resolve what is still uncertain there.
    void set_classes() {
        const Arena::Scope scope(arena_);
        const std::span<ans::Histogram> counts = arena_.filled<ans::Histogram>(visited_);
        const std::span<Quantiser> classes = arena_.array<Quantiser>(visited_);
        for (std::size_t i = 0; i < size_; ++i) ++counts[cells_[i] / kClasses][symbols_[i]];
        std::ranges::transform(counts, classes.begin(),
                               [](const ans::Histogram& own) { return quantise_by_weight(own, kClasses); });
        for (std::size_t i = 0; i < size_; ++i) {
            const std::uint32_t context = cells_[i] / kClasses;
            cells_[i] = context * kClasses + classes[context].level[symbols_[i]];
        }
    }

    // What one more feature saves over the whole stream. Few counters need only the end of the sample to fill them.
    std::int64_t gain_with(ByteView values, const Quantiser& quantiser) {
        const Arena::Scope scope(arena_);
        const std::size_t stride = visited_ * kClasses;
        const std::span<std::uint32_t> counts = arena_.filled<std::uint32_t>(stride * quantiser.feature.levels);
        const std::span<std::uint32_t> without = arena_.filled<std::uint32_t>(stride);
        const std::size_t used = std::min(size_, kMinTrial + 16 * counts.size());
        std::array<std::uint32_t*, 256> rows;
        for (unsigned value = 0; value < 256; ++value) rows[value] = &counts[quantiser.level[value] * stride];
        const std::uint32_t* cells = cells_.data();
#pragma GCC unroll 4
        for (std::size_t i = size_ - used, size = size_; i < size; ++i) ++rows[values[i]][cells[i]];
        for (std::size_t first = 0; first < counts.size(); first += stride) {
            std::ranges::transform(without, counts.subspan(first, stride), without.begin(), std::plus());
        }
        const Tally before = tally<kClasses>(without);
        const Tally after = tally<kClasses>(counts);
        return (before.cost - after.cost) / 16 * static_cast<std::int64_t>(16 * count_ / used) -
               (model_cost(after.contexts) - model_cost(before.contexts));
    }

    // What tables and the map cost for this many contexts in use.
    [[nodiscard]] std::int64_t model_cost(std::size_t contexts) const {
        const std::size_t tables = std::min<std::size_t>(contexts, 8 + rough_root(contexts) / 4);
        return static_cast<std::int64_t>(tables * (2 + distinct_) * 4 + contexts * 4) * kBit;
    }

    // Scores a candidate by its net gain, discounted for how many times it doubles the number of contexts.
    void try_out(Candidate& candidate) {
        candidate.round = round_;
        candidate.score = 0;
        if (candidate.taken == 0 && chosen_.size() == kernels::kMaxFeatures) return;
        for (std::size_t step = candidate.taken; step < candidate.quantisers.size(); ++step) {
            const Quantiser& quantiser = candidate.quantisers[step];
            const unsigned levels = quantiser.feature.levels;
            if (contexts_ / candidate.levels() * levels > most_contexts_ || visited_ * levels > 2 * kMaxContexts) break;
            const std::int64_t gain =
                gain_with(candidate.values, quantiser) - (candidate.taken == 0 ? candidate.fixed_cost : 0);
            const std::int64_t growth = ans::log2_cost(levels) - ans::log2_cost(candidate.levels());
            const std::int64_t score = gain < least_gain_ ? 0 : gain / (1 + (growth + 3 * kBit) / 4096);
            if (score > candidate.score) {
                candidate.score = score;
                candidate.gain = gain;
                candidate.step = step;
            }
            if (round_ > 1) break;  // later rounds go up one step at a time
        }
    }

    void take(Candidate& candidate) {
        const Arena::Scope scope(arena_);
        const Quantiser& quantiser = candidate.quantisers[candidate.step];
        const unsigned levels = quantiser.feature.levels;
        const std::span<std::uint32_t> numbers = arena_.filled<std::uint32_t>(visited_ * levels);
        std::uint32_t visited = 0;
        for (std::size_t i = 0; i < size_; ++i) {
            std::uint32_t& number = numbers[cells_[i] / kClasses * levels + quantiser.level[candidate.values[i]]];
            if (number == 0) number = ++visited;
            cells_[i] = (number - 1) * kClasses + cells_[i] % kClasses;
        }
        visited_ = visited;
        if (distinct_ > kClasses && visited_ * 256 <= size_) {
            set_classes();
            // New classes can show what the old ones hid, so the stale scores bound nothing.
            for (Candidate& other : candidates_) other.score = std::numeric_limits<std::int64_t>::max();
        }
        contexts_ = contexts_ / candidate.levels() * levels;
        if (candidate.taken == 0) chosen_.push_back(&candidate);
        candidate.taken = candidate.step + 1;
        ++round_;
    }

    Arena& arena_;
    std::size_t count_;
    unsigned lanes_;  // how many places the sample is taken from
    Tiler tiler_;
    std::size_t rows_;
    std::size_t size_;  // of the sample: the first rows_ symbols of each lane
    MutableBytes symbols_;
    std::span<std::uint32_t> cells_;  // for each sampled symbol: its context's number * kClasses + its class
    std::int64_t least_gain_;         // below which a feature is not worth its time
    unsigned largest_ = 0;
    unsigned distinct_ = 0;
    std::size_t most_contexts_ = 0;
    std::size_t contexts_ = 1;
    std::size_t visited_ = 1;
    unsigned round_ = 1;
    std::vector<Candidate> candidates_;
    std::vector<const Candidate*> chosen_;
};

unsigned lanes_for(std::size_t count) {
    if (count < (std::size_t{1} << 13)) return 16;
    if (count < (std::size_t{1} << 16)) return 32;
    return count < (std::size_t{1} << 18) ? 64 : 128;
}

}  // namespace

ContextPlan plan_contexts(Arena& arena, ByteView symbols, Planes* planes, std::span<const PlaneField> offered,
                          std::uint64_t order0_cost) {
    const Arena::Scope scope(arena);
    const auto run = [&](auto planner) {
        planner.add_history();
        planner.add_planes(planes, offered);
        return planner.choose();
    };
    ContextPlan plan = symbols.size() < kLongStream ? run(Planner<8>(arena, symbols, order0_cost))
                                                    : run(Planner<16>(arena, symbols, order0_cost));
    plan.rule.lanes = lanes_for(symbols.size());
    return plan;
}

}  // namespace ransack::columns
