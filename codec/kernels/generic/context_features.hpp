// From the lanes' histories and the planes to a row of contexts. context_rows.hpp describes Steps.
#pragma once

#include <cstring>

#include "base/prefetch.hpp"
#include "kernels/context.hpp"

namespace ransack::kernels {
namespace {  // NOLINT(misc-definitions-in-headers): each instruction set needs its own copy

using std::int8_t;
using std::size_t;
using std::uint16_t;
using std::uint32_t;
using std::uint8_t;

template <class Vector>
inline Vector load_vector(const void* from) {
    Vector vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
}

// A feature, in the form that is quickest to compute.
struct Stage {
    static constexpr unsigned kTop = 8 + kMaxThresholds;

    const uint8_t* source;  // null for kAverage
    size_t row_step;
    unsigned shift;
    uint8_t mask;
    bool linear;
    uint8_t base;
    uint16_t levels;

    // Levels are combined in bytes for as long as they fit. The last stage of such a group has their product here.
    uint16_t group_levels;

    // In rising order up to kTop, and less 128, as most instruction sets compare only signed bytes. The places below
    // them hold the least value, which everything reaches.
    int8_t thresholds[kTop + 1];

    void set_levels(const Feature& feature) {
        levels = feature.levels;
        linear = feature.linear;
        base = feature.thresholds[0];
        if (linear) return;
        std::memset(thresholds, -128, sizeof thresholds);
        linear = base != 0;  // if the thresholds turn out consecutive
        for (unsigned taken = 0; taken + 1 < levels; ++taken) {
            linear = linear && feature.thresholds[taken] == base + taken;
            const auto threshold = static_cast<int8_t>(feature.thresholds[taken] - 128);
            unsigned place = kTop - 1 - taken;
            for (; place + 1 < kTop && thresholds[place + 1] < threshold; ++place)
                thresholds[place] = thresholds[place + 1];
            thresholds[place] = threshold;
        }
        --base;
    }
};

struct Recipe {
    Recipe(const ContextRule& rule, const LaneHistory& history, const Tile& tile) : count(rule.feature_count) {
        unsigned product = 1;
        for (unsigned f = 0; f < count; ++f) {
            const Feature& feature = rule.features[f];
            const bool plane = feature.source >= kFirstPlane;
            const bool average = feature.source == kAverage;
            Stage& stage = stages[f];
            stage.source = plane ? tile.planes[f] : average ? nullptr : history.rows[feature.source];
            stage.row_step = plane ? rule.lanes : 0;
            stage.shift = feature.shift & 7;
            stage.mask = static_cast<uint8_t>(feature.mask & (average ? 0xff : 0xff >> stage.shift));
            stage.set_levels(feature);
            product *= feature.levels;
            if (f + 1 == count || product * rule.features[f + 1].levels > 256) {
                stage.group_levels = static_cast<uint16_t>(product);
                product = 1;
            }
            with_history = with_history || !plane;
            with_average = with_average || average;
            with_changes = with_changes || feature.source == kChanges;
        }
    }

    unsigned count;
    bool with_history = false;
    bool with_average = false;
    bool with_changes = false;
    Stage stages[kMaxFeatures] = {};
};

template <unsigned kBytes>
struct VectorsOf {
    // GCC drops a dependent vector_size from an alias, but not from a typedef.
    typedef uint8_t Bytes __attribute__((vector_size(kBytes)));
    typedef int8_t Signed __attribute__((vector_size(kBytes)));
    typedef uint16_t Pairs __attribute__((vector_size(kBytes)));
};

// A row of kLanes, cut into the widest vectors that the instruction set has.
template <class Steps, unsigned kLanes>
struct Row {
    static constexpr unsigned kWidth = sizeof(typename Steps::Lanes) < kLanes ? sizeof(typename Steps::Lanes) : kLanes;
    static constexpr unsigned kVectors = kLanes / kWidth;
    using Bytes = typename VectorsOf<kWidth>::Bytes;
    using Signed = typename VectorsOf<kWidth>::Signed;
    using Pairs = typename VectorsOf<kWidth>::Pairs;

    template <class Visit>
    [[gnu::always_inline]] static void each(Visit visit) {
#pragma GCC unroll 8
        for (unsigned v = 0; v < kVectors; ++v) visit(v);
    }

    static Bytes get(const void* row, unsigned v) {
        return load_vector<Bytes>(static_cast<const uint8_t*>(row) + v * kWidth);
    }

    static void put(void* row, unsigned v, Bytes bytes) {
        std::memcpy(static_cast<uint8_t*>(row) + v * kWidth, &bytes, kWidth);
    }

    // Shifting or multiplying pairs of bytes is exact if nothing crosses from one into the other. Likewise, 16-bit
    // values are kept as those of the even lanes and those of the odd ones, which needs no shuffles.
    static Pairs even(Bytes bytes) { return Pairs(bytes) & 0xff; }
    static Pairs odd(Bytes bytes) { return Pairs(bytes) >> 8; }

    [[gnu::always_inline]] static void read(const Stage& stage, const LaneHistory& history, size_t row, Bytes* values) {
        const unsigned shift = stage.shift & 7;
        if (stage.source == nullptr) {
            return each([&](unsigned v) {
                const Pairs low = Pairs(get(history.average[0], v)) >> shift & 0xff;
                values[v] = Bytes(low | Pairs(get(history.average[1], v)) >> shift << 8) & stage.mask;
            });
        }
        const uint8_t* source = stage.source + row * stage.row_step;
        prefetch(source, 2 * stage.row_step, kLanes);
        each([&](unsigned v) { values[v] = get(source, v); });
        if (stage.mask != 0xff) each([&](unsigned v) { values[v] = Bytes(Pairs(values[v]) >> shift) & stage.mask; });
    }

    // Each value becomes its level.
    [[gnu::always_inline]] static void quantise(const Stage& stage, Bytes* values) {
        const Bytes top = Bytes{} + static_cast<uint8_t>(stage.levels - 1);
        if (stage.linear) {
            const Bytes base = Bytes{} + stage.base;
            return each([&](unsigned v) {
                const Bytes above = (values[v] > base ? values[v] : base) - base;
                values[v] = above < top ? above : top;
            });
        }
        if constexpr (requires { Steps::look_up(stage.thresholds, top); }) {
            if (stage.levels > 7) return search(stage, values);
        }
        Signed centred[kVectors];
        each([&](unsigned v) {
            centred[v] = Signed(values[v] ^ 0x80);
            values[v] = top;
        });
#pragma GCC unroll 1
        for (size_t place = Stage::kTop + 1 - stage.levels; place < Stage::kTop; ++place) {
            const Signed threshold = Signed{} + stage.thresholds[place];
            each([&](unsigned v) { values[v] += Bytes(threshold > centred[v]); });
        }
    }

    // A binary search for how many of the last 15 places each value reaches.
    [[gnu::always_inline]] static void search(const Stage& stage, Bytes* values) {
        each([&](unsigned v) {
            const auto centred = Signed(values[v] ^ 0x80);
            Bytes reached = Bytes{} + 15;
#pragma GCC unroll 4
            for (uint8_t step = 8; step > 0; step /= 2) {
                reached -= Bytes(Signed(Steps::look_up(stage.thresholds + 8 - step, reached)) > centred) & step;
            }
            values[v] = reached - static_cast<uint8_t>(16 - stage.levels);
        });
    }

    // The levels of the stages from `stage` to the end of its group, as one number. It moves `stage` past them.
    [[gnu::always_inline]] static void combine(const Stage*& stage, const LaneHistory& history, size_t row,
                                               Bytes* group) {
        read(*stage, history, row, group);
        quantise(*stage, group);
        while (stage++->group_levels == 0) {
            Bytes levels[kVectors];
            read(*stage, history, row, levels);
            quantise(*stage, levels);
            each([&](unsigned v) { group[v] = Bytes(Pairs(group[v]) * stage->levels) + levels[v]; });
        }
    }

    [[gnu::always_inline]] static void contexts(const Recipe& recipe, const LaneHistory& history, size_t row,
                                                uint16_t* out) {
        alignas(64) uint16_t halves[2][kLanes / 2];
        const Stage* const end = recipe.stages + recipe.count;
        if (recipe.count == 0) return void(std::memset(out, 0, sizeof halves));
#pragma GCC unroll 1
        for (const Stage* stage = recipe.stages; stage != end;) {
            const bool first = stage == recipe.stages;
            Bytes group[kVectors];
            combine(stage, history, row, group);
            if (first) {
                each([&](unsigned v) {
                    put(halves[0], v, Bytes(even(group[v])));
                    put(halves[1], v, Bytes(odd(group[v])));
                });
                continue;
            }
            const uint16_t levels = stage[-1].group_levels;
            each([&](unsigned v) {
                put(halves[0], v, Bytes(Pairs(get(halves[0], v)) * levels + even(group[v])));
                put(halves[1], v, Bytes(Pairs(get(halves[1], v)) * levels + odd(group[v])));
            });
        }
        for (size_t pair = 0; pair < kLanes / 2; ++pair) {
            out[2 * pair] = halves[0][pair];
            out[2 * pair + 1] = halves[1][pair];
        }
    }

    [[gnu::always_inline]] static void remember(const Recipe& recipe, LaneHistory& history, const uint8_t* symbols) {
        if (recipe.with_average) {
            each([&](unsigned v) {
                const Bytes last = get(history.rows[kPrevious], v);
                const Pairs halves[2] = {even(last), odd(last)};
                for (unsigned half = 0; half < 2; ++half) {
                    const auto average = Pairs(get(history.average[half], v));
                    put(history.average[half], v, Bytes(average + halves[half] - (average >> 4)));
                }
            });
        }
        if (recipe.with_changes) {
            each([&](unsigned v) {
                const Bytes earlier = Bytes(Pairs(get(history.rows[kChanges], v)) >> 1) & 0x7f;
                const auto same = Bytes(get(symbols, v) == get(history.rows[kPrevious], v));
                put(history.rows[kChanges], v, earlier | (~same & 0x80));
            });
        }
        each([&](unsigned v) {
            const Bytes last = get(history.rows[kPrevious], v);
            const Bytes second = get(history.rows[kSecondLast], v);
            put(history.rows[kEarlierMax], v, last > second ? last : second);
            put(history.rows[kSecondLast], v, last);
            put(history.rows[kPrevious], v, get(symbols, v));
        });
    }
};

}  // namespace
}  // namespace ransack::kernels
