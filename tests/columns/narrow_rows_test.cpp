// Segments of 16 lanes, which have a decoder of their own on x86, against a plain one. Any words decode, to symbols
// that are spread as the tables say, so random words stand for sound and for damaged streams alike.
#include <gtest/gtest.h>

#include <vector>

#include "columns/context/coder.hpp"
#include "columns/context/model.hpp"
#include "columns/plain_contexts.hpp"
#include "support/errors.hpp"
#include "support/guarded.hpp"
#include "support/kernels.hpp"

namespace ransack::test {
namespace {

using columns::ContextModel;
using columns::kNarrowLanes;
using columns::States;

constexpr std::size_t kWordSlack = 2 * kNarrowLanes + 32;

enum class Spread { constant, skewed, flat };

struct Shape {
    std::vector<unsigned> levels;  // of each feature
    unsigned tables = 1;
};

void fill_table(Dice& dice, Spread spread, unsigned bits, std::span<std::uint32_t> frequencies) {
    std::uint32_t left = 1U << bits;
    const std::uint32_t rare = spread == Spread::constant ? 0 : spread == Spread::flat ? left : 1 + dice.below(40);
    for (std::uint32_t n = 0; n < rare; ++n, --left) ++frequencies[dice.below(frequencies.size())];
    frequencies[dice.below(frequencies.size())] += left;
}

ContextModel any_model(Arena& arena, Dice& dice, const Shape& shape, Spread spread) {
    ContextModel model;
    model.rule.lanes = kNarrowLanes;
    for (const unsigned levels : shape.levels) {
        const unsigned source =
            dice.one_in(2) ? dice.below(kernels::kHistorySources) : kernels::kFirstPlane + dice.below(2);
        model.rule.features[model.rule.feature_count++] = forged_feature(dice, source, levels);
    }
    model.bits = 10 + dice.below(3);
    model.width = dice.one_in(4) ? 256 : 2 + dice.below(40);
    model.lowest = dice.one_in(2) ? 0 : 256 - model.width;
    model.tables = shape.tables;
    model.map = arena.array<std::uint8_t>(columns::context_count(model.rule));
    for (std::size_t at = 0; at < model.map.size(); ++at)
        model.map[at] = at < shape.tables ? at : dice.below(shape.tables);
    model.frequencies = arena.filled<std::uint32_t>(std::size_t{model.tables} * model.width);
    for (std::size_t table = 0; table < model.tables; ++table) {
        fill_table(dice, spread, model.bits, model.frequencies.subspan(table * model.width, model.width));
    }
    return model;
}

Bytes any_bytes(Dice& dice, std::size_t count) {
    Bytes bytes(count);
    for (std::uint8_t& byte : bytes) byte = dice.below(256);
    return bytes;
}

struct Decoded {
    Bytes symbols;
    States states{};
    std::size_t used = 0;  // bytes of words
};

// The first count % 16 lanes have one symbol more than the others.
Decoded decode_plainly(const ContextModel& model, const Bytes (&planes)[2], const States& states, ByteView words) {
    const std::size_t count = planes[0].size();
    Decoded out{Bytes(count), states};
    PlainLane lanes[kNarrowLanes];
    for (std::size_t n = 0; n < count; ++n) {
        const std::size_t lane = n % kNarrowLanes;
        const std::size_t at = lane * (count / kNarrowLanes) + std::min(lane, count % kNarrowLanes) + n / kNarrowLanes;
        const std::size_t table = model.map[lanes[lane].context(model.rule, [&](int p) { return planes[p][at]; })];
        const std::uint32_t* const frequencies = &model.frequencies[table * model.width];
        std::uint32_t& x = out.states[lane];
        std::uint32_t rank = x % (1U << model.bits);
        unsigned place = 0;
        while (rank >= frequencies[place]) rank -= frequencies[place++];
        x = frequencies[place] * (x >> model.bits) + rank;
        if (x < kernels::kContextLowerBound) {
            x = x << 16 | words[out.used] | words[out.used + 1] << 8;
            out.used += 2;
        }
        out.symbols[at] = model.lowest + place;
        lanes[lane].push(out.symbols[at]);
    }
    return out;
}

void check_segment(Dice& dice, const Shape& shape, Spread spread, std::size_t count) {
    Arena arena;
    const ContextModel model = any_model(arena, dice, shape, spread);
    Buffer stored;
    columns::write_model(model, stored);
    ByteReader in(stored.view(), "a model");
    const columns::DecodingModel decoding = columns::read_decoding_model(arena, in);

    const Bytes planes[2] = {any_bytes(dice, count), any_bytes(dice, count)};
    const Bytes words = any_bytes(dice, 2 * count + kWordSlack);
    States states{};
    for (unsigned lane = 0; lane < kNarrowLanes; ++lane) states[lane] = (dice.any() >> 1 | 1U << 30) >> dice.below(16);
    const Decoded expected = decode_plainly(model, planes, states, words);

    Guarded memory(words.size());
    const auto decode = [&](std::size_t bytes) {
        const ByteView own = memory.hold(ByteView(words).first(bytes + kWordSlack)).first(bytes);
        const MutableBytes symbols = arena.array<std::uint8_t>(count);
        columns::ArrayPlanes side{planes[0], planes[1]};
        Decoded out{{}, states};
        out.used =
            columns::decode_segment(arena, decoding, {0, count, kNarrowLanes, true}, &side, out.states, own, symbols);
        out.symbols.assign(symbols.begin(), symbols.end());
        return out;
    };
    on_every_kernel([&] {
        const Decoded found = decode(expected.used);
        EXPECT_TRUE(found.symbols == expected.symbols);
        EXPECT_TRUE(found.states == expected.states);
        EXPECT_EQ(found.used, expected.used);
        if (expected.used == 0) return;
        for (const std::size_t bytes : {std::size_t{0}, expected.used / 2, expected.used - 1}) {
            EXPECT_EQ(error_of([&] { decode(bytes); }), ErrorKind::truncated) << "cut at " << bytes;
        }
    });
}

// The last count goes on into a second tile.
void check_shapes(const std::vector<Shape>& shapes) {
    Dice dice(1);
    for (std::size_t n = 0; n < shapes.size(); ++n) {
        for (const Spread spread : {Spread::constant, Spread::skewed, Spread::flat}) {
            for (const std::size_t count : {1, 15, 16, 33, 640, 1001, 1500, 8213}) {
                SCOPED_TRACE(testing::Message() << "shape " << n << ", spread " << static_cast<int>(spread) << ", "
                                                << count << " symbols");
                check_segment(dice, shapes[n], spread, count);
            }
        }
    }
}

TEST(NarrowRows, DecodeWithOneTable) { check_shapes({{{}, 1}, {{4, 3}, 1}, {{256}, 1}}); }

TEST(NarrowRows, DecodeWithUpTo16Contexts) {
    check_shapes({{{2}, 2}, {{9}, 9}, {{16}, 16}, {{4, 4}, 5}, {{2, 2, 1, 2, 2}, 16}});
}

TEST(NarrowRows, DecodeWithUpTo256Contexts) {
    check_shapes({{{17}, 17}, {{16, 16}, 40}, {{1, 256, 1}, 256}, {{3, 5, 17}, 9}, {{2, 2, 2, 2, 2, 2, 2, 2}, 30}});
}

TEST(NarrowRows, DecodeWithMoreContextsThanAByteHolds) { check_shapes({{{2, 129}, 12}, {{16, 16, 16}, 20}}); }

}  // namespace
}  // namespace ransack::test
