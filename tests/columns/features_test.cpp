// The kernels' contexts, against the format's definition. The rules include many that the planner never makes.
#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "kernels/context.hpp"
#include "kernels/registry.hpp"
#include "ransack/bytes.hpp"
#include "support/kernels.hpp"

namespace ransack::test {
namespace {

using kernels::ContextRule;
using kernels::Feature;

constexpr std::size_t kRows = 40;

Feature any_feature(std::mt19937& random, unsigned most_levels) {
    Feature feature{};
    const unsigned source = random() % (kernels::kHistorySources + 2);
    feature.source = source < kernels::kHistorySources ? source : unsigned{kernels::kFirstPlane};
    feature.shift = random() % 2 == 0 ? 0 : random() % 8;
    feature.mask = random() % 2 == 0 ? 0xff : (1U << random() % 9) - 1;
    feature.linear = random() % 4 == 0;
    const unsigned most = std::min(most_levels, feature.linear ? 256U : 16U);
    feature.levels = random() % 3 == 0 ? most : 1 + random() % most;
    const bool consecutive = random() % 3 == 0;
    unsigned next = random() % 2 == 0 ? random() % 3 : 240 + random() % 16;
    for (std::uint8_t& threshold : feature.thresholds)
        threshold = consecutive ? next++ : random() >> (24 + random() % 8);
    return feature;
}

ContextRule any_rule(std::mt19937& random) {
    ContextRule rule{16U << random() % 4, static_cast<unsigned>(random() % (kernels::kMaxFeatures + 1)), {}};
    for (unsigned f = 0, room = 65536; f < rule.feature_count; room /= rule.features[f++].levels) {
        rule.features[f] = any_feature(random, room);
    }
    return rule;
}

unsigned level_of(const Feature& feature, unsigned source) {
    const int value = static_cast<int>(source >> feature.shift & feature.mask);
    if (feature.linear) return std::clamp(value - feature.thresholds[0], 0, feature.levels - 1);
    return std::ranges::count_if(std::span(feature.thresholds, feature.levels - 1), [&](int t) { return t <= value; });
}

std::vector<std::uint16_t> as_defined(const ContextRule& rule, ByteView symbols, ByteView plane) {
    std::vector<std::uint16_t> contexts(symbols.size());
    for (unsigned lane = 0; lane < rule.lanes; ++lane) {
        unsigned history[kernels::kHistorySources] = {};
        auto& [last, second, earlier_max, average, changes] = history;
        for (std::size_t at = lane; at < symbols.size(); at += rule.lanes) {
            for (const Feature& feature : std::span(rule.features, rule.feature_count)) {
                const unsigned source = feature.source == kernels::kFirstPlane ? plane[at] : history[feature.source];
                contexts[at] = contexts[at] * feature.levels + level_of(feature, source);
            }
            average += last - average / 16;
            changes = changes / 2 + (symbols[at] != last ? 128 : 0);
            earlier_max = std::max(last, second);
            second = last;
            last = symbols[at];
        }
    }
    return contexts;
}

TEST(Features, EveryKernelFollowsTheDefinitionForAnyRule) {
    std::mt19937 random(1);
    for (int trial = 0; trial < 400; ++trial) {
        const ContextRule rule = any_rule(random);
        Bytes symbols(kRows * rule.lanes);
        Bytes plane(symbols.size());
        std::ranges::generate(symbols, [&] { return random() >> (24 + random() % 8); });
        std::ranges::generate(plane, [&] { return random() % 256; });
        kernels::Tile tile{kRows, {}};
        std::ranges::fill(tile.planes, plane.data());
        const std::vector<std::uint16_t> expected = as_defined(rule, symbols, plane);
        on_every_kernel([&] {
            std::vector<std::uint16_t> contexts(symbols.size());
            kernels::LaneHistory history{};
            kernels::active<kernels::ContextLoops>().contexts(rule, history, tile, symbols.data(), contexts.data());
            ASSERT_EQ(contexts, expected) << "trial " << trial;
        });
    }
}

}  // namespace
}  // namespace ransack::test
