// The context coder's contexts as docs/format-columns.md defines them, a symbol at a time.
#pragma once

#include <algorithm>
#include <span>

#include "columns/records.hpp"
#include "kernels/context.hpp"

namespace ransack::test {

// Any that a file may hold: its thresholds come in no order, and may repeat.
inline kernels::Feature forged_feature(Dice& dice, unsigned source, unsigned levels) {
    kernels::Feature feature{};
    feature.source = static_cast<std::uint8_t>(source);
    feature.shift = dice.one_in(2) ? 0 : dice.skewed(8);
    feature.mask = dice.one_in(2) ? 0xff : (1U << dice.below(9)) - 1;
    feature.linear = levels > kernels::kMaxThresholds + 1 || dice.one_in(3);
    feature.levels = static_cast<std::uint16_t>(levels);
    const unsigned least = dice.one_in(4) ? 0 : 1;
    for (std::uint8_t& threshold : feature.thresholds) threshold = least + (dice.below(255) >> dice.below(8));
    return feature;
}

class PlainLane {
public:
    // plane(p) is that plane's byte for the next symbol.
    template <class Plane>
    [[nodiscard]] unsigned context(const kernels::ContextRule& rule, Plane plane) const {
        const unsigned history[] = {last_, second_, std::max(second_, third_), average_, changes_};
        unsigned sum = 0;
        for (const kernels::Feature& it : std::span(rule.features, rule.feature_count)) {
            const unsigned source =
                it.source < kernels::kFirstPlane ? history[it.source] : plane(it.source - kernels::kFirstPlane);
            sum = sum * it.levels + level(it, static_cast<int>(source >> it.shift & it.mask));
        }
        return sum;
    }

    void push(unsigned symbol) {
        average_ += last_ - average_ / 16;
        changes_ = changes_ / 2 + (symbol != last_ ? 128 : 0);
        third_ = second_;
        second_ = last_;
        last_ = symbol;
    }

private:
    static unsigned level(const kernels::Feature& feature, int value) {
        if (feature.linear) return std::clamp(value - feature.thresholds[0], 0, feature.levels - 1);
        unsigned reached = 0;
        for (int i = 0; i + 1 < feature.levels; ++i) reached += feature.thresholds[i] <= value ? 1 : 0;
        return reached;
    }

    unsigned last_ = 0;
    unsigned second_ = 0;
    unsigned third_ = 0;
    unsigned average_ = 0;
    unsigned changes_ = 0;
};

}  // namespace ransack::test
