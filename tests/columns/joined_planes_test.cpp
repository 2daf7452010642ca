// A rule that Tiler::adopt has rewritten must give the contexts that the format defines for the stored one.
#include <gtest/gtest.h>

#include <array>
#include <numeric>
#include <vector>

#include "columns/context/tiles.hpp"
#include "columns/models/qualities/quality_groups.hpp"
#include "columns/plain_contexts.hpp"
#include "support/errors.hpp"
#include "support/kernels.hpp"

namespace ransack::test {
namespace {

using columns::BasePlanes;
using columns::LaneLayout;
using columns::Tiler;
using kernels::ContextRule;

constexpr unsigned kPlanes = kernels::kFirstPlane;
constexpr std::size_t kSymbols = 8500;  // enough to be worth joining
using PlaneBytes = std::array<std::uint8_t, BasePlanes::kReadClass + 1>;

// Two pages of reads, of which some are shorter than a group and some longer than the cycles go.
struct Sample {
    Sample(Dice& dice, unsigned step) {
        for (int page = 0; page < 2; ++page) {
            for (std::size_t base = 0; base < (kSymbols / 2 + 50) * step;) {
                lengths.push_back(1 + dice.below(dice.one_in(3) ? 700 : dice.one_in(2) ? 150 : 4));
                flags.push_back(dice.below(4096));
                classes.push_back(dice.below(256) >> dice.below(8));
                PlaneBytes bytes{};
                bytes[BasePlanes::kRead] = (flags.back() >> 7 & 1) + (flags.back() >> 3 & 2);
                bytes[BasePlanes::kReadClass] = classes.back();
                for (std::uint32_t cycle = 0; cycle < lengths.back(); ++cycle, ++base) {
                    bytes[BasePlanes::kCycle] = std::min(cycle, 255U);
                    if (base % step == 0) planes.push_back(bytes);
                }
            }
            page_starts.push_back(lengths.size());
        }
        records.resize(lengths.size());
        std::iota(records.begin(), records.end(), 0);
        symbols.resize(planes.size());
        for (std::uint8_t& symbol : symbols) symbol = dice.skewed(64);
    }

    std::vector<std::uint32_t> lengths;
    std::vector<std::uint32_t> flags;
    std::vector<std::uint32_t> records;
    std::vector<std::uint32_t> page_starts{0};
    Bytes classes;
    std::vector<PlaneBytes> planes;  // for each symbol
    Bytes symbols;
};

// The cycle beside a plane of the read, in either order, and perhaps other features on each side.
ContextRule any_rule(Dice& dice) {
    ContextRule rule{};
    const auto add = [&](unsigned source, unsigned levels) {
        rule.features[rule.feature_count++] = forged_feature(dice, source, levels);
    };
    const auto add_another = [&] {
        const unsigned sources[] = {dice.below(kernels::kHistorySources), kPlanes + BasePlanes::kCycle,
                                    kPlanes + BasePlanes::kRead, kPlanes + BasePlanes::kReadClass};
        if (dice.one_in(2)) add(sources[dice.below(4)], 1 + dice.below(8));
    };
    unsigned pair[] = {BasePlanes::kCycle, dice.one_in(2) ? BasePlanes::kRead : BasePlanes::kReadClass};
    if (dice.one_in(2)) std::swap(pair[0], pair[1]);
    const unsigned levels = dice.one_in(3) ? 1U << dice.below(9) : 1 + dice.below(20);
    add_another();
    add(kPlanes + pair[0], levels);
    add(kPlanes + pair[1], dice.one_in(3) ? 256 / levels : 1 + dice.below(std::min(256 / levels + 1, 16U)));
    add_another();
    return rule;
}

// Row by row. Beyond the end of a lane every plane is 0, and the last symbol repeats.
std::vector<std::uint16_t> as_defined(const ContextRule& rule, const LaneLayout& layout, const Sample& sample) {
    std::vector<std::uint16_t> contexts(layout.rows() * layout.lanes);
    const std::size_t last = layout.first + layout.count;
    std::size_t end = layout.first;
    for (std::size_t lane = 0; lane < layout.lanes; ++lane) {
        const std::size_t start = end;
        const std::size_t ragged = layout.count / layout.lanes + (lane < layout.count % layout.lanes ? 1 : 0);
        end = std::min(last, start + (layout.ragged ? ragged : layout.rows()));
        PlainLane history;
        for (std::size_t row = 0, at = start; row < layout.rows(); ++row, ++at) {
            const PlaneBytes bytes = at < end ? sample.planes[at] : PlaneBytes{};
            contexts[row * layout.lanes + lane] = history.context(rule, [&](int plane) { return bytes[plane]; });
            history.push(sample.symbols[at < end ? at : last - 1]);
        }
    }
    return contexts;
}

struct Adopted {
    std::vector<std::uint16_t> contexts;
    bool joined = false;
};

Adopted as_adopted(const ContextRule& stored, const LaneLayout& layout, ByteView symbols, columns::Planes& planes) {
    Arena arena;
    Tiler tiler(arena, layout);
    const ContextRule rule = tiler.adopt(stored, &planes);
    Adopted out{std::vector<std::uint16_t>(layout.rows() * layout.lanes), rule.feature_count < stored.feature_count};
    std::uint8_t* const tile = arena.array<std::uint8_t>(tiler.room(Tiler::kTileRows)).data();
    kernels::LaneHistory history{};
    for (std::size_t row = 0; row < tiler.rows(); row += Tiler::kTileRows) {
        const std::size_t rows = std::min(Tiler::kTileRows, tiler.rows() - row);
        tiler.load_symbols(symbols, row, rows, tile);
        kernels::active<kernels::ContextLoops>().contexts(rule, history, tiler.load_planes(rule, &planes, row, rows),
                                                          tile, &out.contexts[row * layout.lanes]);
    }
    return out;
}

// The parameter is the number of bases to a symbol.
class JoinedPlanes : public testing::TestWithParam<unsigned> {
protected:
    JoinedPlanes() {
        reads_.length = sample_.lengths;
        reads_.flag = sample_.flags;
    }

    Adopted adopt(const ContextRule& rule, const LaneLayout& layout, ByteView classes) {
        const Arena::Scope scope(arena_);
        const ByteView symbols = arena_.copy(ByteView(sample_.symbols));
        BasePlanes bases(arena_, reads_, sample_.records);
        bases.classes = classes;
        if (GetParam() == 1) return as_adopted(rule, layout, symbols, bases);
        const Bytes alphabet = GetParam() == 4 ? Bytes{2, 11, 25} : Bytes{2, 11, 25, 30, 37};
        columns::GroupPlanes groups(arena_, reads_, sample_.records, bases,
                                    columns::QualityGroups::suited_to(alphabet));
        return as_adopted(rule, layout, symbols, groups);
    }

    Dice dice_{GetParam()};
    Sample sample_{dice_, GetParam()};
    Arena arena_;
    columns::Reads reads_{arena_, arena_, columns::Cuts(sample_.page_starts)};
};

TEST_P(JoinedPlanes, GiveTheContextsOfTheStoredRule) {
    constexpr int kTrials = 60;
    int joined = 0;
    for (int trial = 0; trial < kTrials; ++trial) {
        const ContextRule rule = any_rule(dice_);
        const LaneLayout layout{dice_.below(100), kSymbols - dice_.below(200), 16U << dice_.below(4), dice_.one_in(2)};
        const std::vector<std::uint16_t> expected = as_defined(rule, layout, sample_);
        bool joins = false;
        on_every_kernel([&] {
            const Adopted adopted = adopt(rule, layout, sample_.classes);
            EXPECT_TRUE(adopted.contexts == expected) << "trial " << trial;
            joins = adopted.joined;
        });
        joined += joins ? 1 : 0;
    }
    EXPECT_GT(joined, kTrials / 2);
    EXPECT_LT(joined, kTrials);
}

TEST_P(JoinedPlanes, DoNotHideAPlaneThatTheStreamLacks) {
    for (const unsigned lacking : {unsigned{BasePlanes::kReadClass}, unsigned{BasePlanes::kOtherTag}, 239U}) {
        const auto source = static_cast<std::uint8_t>(kPlanes + lacking);
        const ContextRule rule{16, 2, {{kPlanes, 0, 0xff, true, 16, {}}, {source, 0, 0xff, true, 2, {}}}};
        EXPECT_EQ(error_of([&] { adopt(rule, {0, kSymbols, 16}, {}); }), ErrorKind::corrupt) << lacking;
    }
}

INSTANTIATE_TEST_SUITE_P(BasesToASymbol, JoinedPlanes, testing::Values(1U, 2U, 4U));

}  // namespace
}  // namespace ransack::test
