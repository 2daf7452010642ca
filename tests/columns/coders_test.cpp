// The coders and lists under the column models.
#include <gtest/gtest.h>

#include <algorithm>

#include "ans/coders/adaptive.hpp"
#include "columns/context/encoder.hpp"
#include "columns/context/planner.hpp"
#include "columns/records.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/text.hpp"
#include "support/errors.hpp"
#include "support/guarded.hpp"
#include "support/kernels.hpp"
#include "support/samples.hpp"

namespace ransack::test {
namespace {

using namespace columns;

Bytes adaptive(ByteView data, unsigned order) {
    Buffer out;
    ans::adaptive_encode(data, order, out);
    return {out.data(), out.data() + out.size()};
}

Bytes unadaptive(ByteView stream, std::size_t size) {
    Bytes data(size);
    ans::adaptive_decode(stream, data);
    return data;
}

TEST(Adaptive, RoundTripsEveryShapeAlphabetAndOrder) {
    std::uint64_t seed = 0;
    for (const Shape shape : kShapes) {
        for (const unsigned symbols : {1, 2, 3, 16, 17, 256}) {
            for (const std::size_t size : {0, 1, 2, 3, 9, 100, 3000}) {
                const Bytes data = sample(shape, size, symbols, ++seed);
                ASSERT_EQ(unadaptive(adaptive(data, 0), size), data) << seed;
                ASSERT_EQ(unadaptive(adaptive(data, 1), size), data) << seed;
            }
        }
    }
}

TEST(Adaptive, ComesCloseToEntropyWithNoTable) {
    for (const unsigned symbols : {2, 12, 200}) {
        const Bytes skewed = sample(Shape::skewed, 30000, symbols, 2);
        EXPECT_LT(adaptive(skewed, 0).size(), 1.03 * entropy(skewed)) << symbols;
    }
    const Bytes chain = sample(Shape::markov, 30000, 12, 2);
    EXPECT_EQ(ans::adaptive_best_order(chain), 1U);
    EXPECT_EQ(ans::adaptive_best_order(sample(Shape::skewed, 500, 12, 2)), 0U);
    EXPECT_LT(adaptive(chain, 1).size(), 1.06 * entropy(chain, 1));
}

TEST(Adaptive, LongStreamsOfManySymbolsHaveAWholeByteAsContext) {
    for (const unsigned symbols : {17, 40, 256}) {
        const Bytes chain = sample(Shape::markov, 400000, symbols, 2);
        const Bytes stream = adaptive(chain, ans::adaptive_best_order(chain));
        EXPECT_LT(stream.size(), 1.08 * entropy(chain, 1)) << symbols;
        EXPECT_TRUE(unadaptive(stream, chain.size()) == chain) << symbols;
    }
    const Bytes noise = sample(Shape::uniform, 100000, 256, 2);
    EXPECT_LT(adaptive(noise, 1).size(), 1.02 * entropy(noise));
}

TEST(Adaptive, FollowsASourceThatChanges) {
    const Bytes data = joined({sample(Shape::uniform, 20000, 4, 2), sample(Shape::uniform, 20000, 4, 4)});
    EXPECT_LT(adaptive(data, 0).size(), 0.72 * entropy(data));
}

TEST(Adaptive, RareExceptionBitsCostAFewBytesEach) {
    Bytes bits(100000);
    for (std::size_t at = 777; at < bits.size(); at += 9973) bits[at] = 1;
    EXPECT_LT(adaptive(bits, 0).size(), 35U);
}

TEST(Adaptive, DamageStaysInBoundsAndIsMostlyCaught) {
    const Bytes data = sample(Shape::skewed, 400, 40, 3);
    const Bytes stream = adaptive(data, 1);
    Guarded guarded(stream.size());
    std::size_t caught = 0;
    for (std::size_t at = 0; at < stream.size(); ++at) {
        Bytes flipped = stream;
        flipped[at] ^= 0x11;
        caught += error_of([&] { unadaptive(guarded.hold(flipped), data.size()); }).has_value() ? 1 : 0;
        caught +=
            error_of([&] { unadaptive(guarded.hold(ByteView(stream).first(at)), data.size()); }).has_value() ? 1 : 0;
    }
    EXPECT_GT(caught, stream.size());
}

// Every source and both quantisers, on a plane that tells something of the symbols.
kernels::ContextRule every_feature(unsigned lanes) {
    return {lanes,
            7,
            {{kernels::kPrevious, 0, 0xff, true, 20, {3}},
             {kernels::kSecondLast, 1, 3, false, 2, {2}},
             {kernels::kEarlierMax, 0, 0xff, false, 3, {60, 200}},
             {kernels::kAverage, 4, 0xff, false, 2, {100}},
             {kernels::kChanges, 6, 0xff, true, 4, {0}},
             {kernels::kFirstPlane, 0, 1, true, 2, {0}},
             {kernels::kFirstPlane, 6, 3, false, 2, {2}}}};
}

Bytes in_context(const kernels::ContextRule& rule, ByteView data, Planes* planes) {
    Arena arena;
    Buffer out;
    context_encode(arena, rule, data, planes, out);
    return {out.data(), out.data() + out.size()};
}

Bytes from_context(ByteView stream, std::size_t size, Planes* planes) {
    Arena arena;
    Bytes data(size);
    context_decode(arena, stream, planes, data);
    return data;
}

TEST(ContextCoder, KernelsAgreeAtEveryLaneCountAndRaggedLength) {
    std::uint64_t seed = 0;
    for (const unsigned lanes : {16, 32, 64, 128}) {
        for (const std::size_t size : {1U, lanes - 1, lanes + 1, 17 * lanes + 3, 513 * lanes - 5}) {
            ++seed;
            const Bytes data = sample(kShapes[seed % 5], size, seed % 3 == 0 ? 256 : 1 + seed, seed);
            Bytes side = data;
            std::rotate(side.begin(), side.begin() + static_cast<std::ptrdiff_t>(size / 2),
                        side.end() - static_cast<std::ptrdiff_t>(size / 3));
            ArrayPlanes planes{side};
            const Bytes expected = in_context(every_feature(lanes), data, &planes);
            on_every_kernel([&] {
                EXPECT_TRUE(in_context(every_feature(lanes), data, &planes) == expected) << seed;
                EXPECT_TRUE(from_context(expected, size, &planes) == data) << seed;
            });
        }
    }
}

TEST(ContextCoder, FindsThePlaneThatMattersAndReachesItsEntropy) {
    const Bytes noise = sample(Shape::skewed, 200000, 4, 2);
    const Bytes useless = sample(Shape::uniform, noise.size(), 200, 3);
    const Bytes useful = sample(Shape::uniform, noise.size(), 30, 4);
    Bytes data = noise;
    std::ranges::transform(noise, useful, data.begin(), std::plus());
    ArrayPlanes planes{useless, useful};
    Arena arena;
    const ContextPlan plan =
        plan_contexts(arena, data, &planes, planes.offer(), static_cast<std::uint64_t>(entropy(data)) << 19);
    ASSERT_EQ(plan.rule.feature_count, 1U);
    EXPECT_EQ(plan.rule.features[0].source, kernels::kFirstPlane + 1);
    const double states_and_tables = 4 * plan.rule.lanes + 30 * 8;
    EXPECT_LT(in_context(plan.rule, data, &planes).size(), entropy(noise) + states_and_tables);
}

TEST(ContextCoder, TellsACutFromAChange) {
    const Bytes data = sample(Shape::markov, 3000, 20, 2);
    ArrayPlanes planes{data};
    const Bytes stream = in_context(every_feature(32), sample(Shape::skewed, data.size(), 20, 2), &planes);
    on_every_kernel([&] {
        for (std::size_t size = 0; size < stream.size(); size += 7) {
            ASSERT_EQ(error_of([&] { from_context(ByteView(stream).first(size), data.size(), &planes); }),
                      ErrorKind::truncated)
                << size;
        }
        EXPECT_EQ(error_of([&] { from_context(joined({stream, {0, 0}}), data.size(), &planes); }), ErrorKind::corrupt);
        EXPECT_EQ(error_of([&] { from_context(stream, data.size(), nullptr); }), ErrorKind::corrupt);
    });
}

// The kernels compare states in different ways, which agree below 2^31. With one symbol, the states end the stream.
TEST(ContextCoder, RefusesAStateOf32Bits) {
    const Bytes data(16, 7);
    Bytes stream = in_context({16, 0, {}}, data, nullptr);
    stream.back() |= 0x80;
    on_every_kernel(
        [&] { EXPECT_EQ(error_of([&] { from_context(stream, data.size(), nullptr); }), ErrorKind::corrupt); });
}

std::vector<std::uint32_t> any_numbers(std::uint64_t seed) {
    Dice dice(seed);
    const std::uint32_t base = seed % 2 == 0 ? 0 : dice.any();
    const std::uint32_t step = seed % 3 == 0 ? dice.any() >> seed % 32 : 0;
    const std::uint32_t scale = seed % 5 == 0 ? dice.any() : 1;
    const unsigned bits = dice.below(33);
    std::vector<std::uint32_t> numbers(dice.skewed(6000));
    for (std::uint32_t n = 0; n < numbers.size(); ++n) {
        numbers[n] = base + n / (1 + seed % 4) * step +
                     scale * dice.below(std::uint64_t{1} << (seed % 7 < 3 ? dice.below(bits + 1) : bits));
    }
    return numbers;
}

TEST(Numbers, WholeListsOfAnyShapeComeBack) {
    Arena keep;
    Arena scratch;
    for (std::uint64_t seed = 0; seed < 400; ++seed) {
        const std::vector<std::uint32_t> numbers = any_numbers(seed);
        Buffer out;
        Writer writer{keep, scratch, out, nullptr};
        put_numbers(writer, numbers, Cuts(numbers.size()));
        Budget budget(1 << 20);
        Reader reader{keep, scratch, {out.view(), "numbers"}, nullptr, budget};
        ASSERT_TRUE(std::ranges::equal(get_numbers(reader, keep, numbers.size()), numbers)) << seed;
        ASSERT_TRUE(reader.in.done());
        ASSERT_LE(out.size(), 4.2 * static_cast<double>(numbers.size()) + 16) << seed;
        keep.reset();
    }
}

// Writes one column of `total` items, cut at random so that some pages have few or none. Then get(reader, cuts,
// page) must use all the bytes of each page.
template <class Put, class Get>
void through_pages(std::size_t total, std::uint64_t seed, Put put, Get get) {
    Dice dice(seed);
    std::vector<std::uint32_t> starts = {0, static_cast<std::uint32_t>(total)};
    for (std::uint64_t n = 0; n < seed % 6; ++n)
        starts.push_back(dice.one_in(4) ? starts.back() : dice.skewed(total + 1));
    std::ranges::sort(starts);
    const Cuts cuts(starts);
    Arena keep;
    Arena scratch;
    Buffer shared;
    PageWriter pages;
    std::uint64_t page_bytes = 0;
    pages.start(cuts.pages());
    pages.begin_column(page_bytes);
    Writer writer{keep, scratch, shared, nullptr, &pages};
    put(writer, cuts);
    pages.end_column(scratch, true);
    pages.end_group(scratch);

    SharedLists lists(1 << 20);
    for (std::size_t page = cuts.pages(); page-- > 0;) {
        ByteReader in(pages.page(page), "a page");
        const std::size_t plain_bytes = in.varint();
        const std::size_t words = in.varint();
        const ByteView plain = in.take(plain_bytes);
        StackReader stack(keep, plain, in.take(2 * words));
        Budget budget(1 << 20);
        Reader reader{keep, scratch, {shared.view(), "a column"}, nullptr, budget, &stack, &lists};
        get(reader, cuts, page);
        EXPECT_TRUE(in.done() && reader.in.done()) << seed;
        stack.finish();
    }
}

TEST(Numbers, PagedListsOfAnyShapeComeBack) {
    for (std::uint64_t seed = 0; seed < 400; ++seed) {
        const std::vector<std::uint32_t> numbers = any_numbers(seed);
        through_pages(
            numbers.size(), seed / 2, [&](Writer& writer, const Cuts& cuts) { put_numbers(writer, numbers, cuts); },
            [&](Reader& reader, const Cuts& cuts, std::size_t page) {
                const NumberView found = get_numbers(reader, reader.keep, cuts.size(page));
                EXPECT_TRUE(std::ranges::equal(found, cuts.part(NumberView(numbers), page))) << seed;
            });
    }
}

// Wide lanes start from words of the streams after them, or from none where those cost next to nothing.
TEST(Stack, StreamsOfEveryWidthRunOnAfterEachOtherOnEveryKernel) {
    for (std::uint64_t seed = 0; seed < 24; ++seed) {
        const std::size_t size = (3000 << seed % 7) + seed;
        Bytes sparse(size);
        std::fill_n(sparse.begin(), size / 2, 1);
        const Bytes dense = sample(Shape::skewed, size, 40, seed);
        std::vector<Bytes> streams = {sample(Shape::markov, size, 20, seed), dense, sparse, dense};
        std::copy(sparse.begin() + size / 2, sparse.end(), streams[3].begin() + size / 2);
        std::rotate(streams.begin(), streams.begin() + seed % 4, streams.end());
        const auto put = [&](Writer& writer, const Cuts& cuts) {
            for (const Bytes& stream : streams) put_stream(writer, stream, cuts);
        };
        const auto get = [&](Reader& reader, const Cuts& cuts, std::size_t page) {
            for (const ByteView stream : streams) {
                const ByteView found = get_stream(reader, reader.keep, cuts.size(page));
                EXPECT_TRUE(std::ranges::equal(found, cuts.part(stream, page))) << seed;
            }
        };
        on_every_kernel([&] { through_pages(size, seed, put, get); });
    }
}

TEST(Numbers, PrintAndScanAsTheStandardLibraryDoes) {
    Dice dice(1);
    for (int trial = 0; trial < 20000; ++trial) {
        const std::uint32_t number = trial < 1100 ? trial : dice.any() >> dice.below(32);
        const unsigned width = 1 + dice.below(9);
        std::string expected = std::to_string(number);
        expected.insert(0, width - std::min<std::size_t>(width, expected.size()), '0');
        std::uint8_t text[32] = {};
        std::uint8_t* const end = print_number(number, text, width);
        ASSERT_EQ(std::string(text, end), expected);
        const ScannedNumber scanned = scan_number(text, end);
        ASSERT_EQ(scanned.digits, std::min<std::size_t>(expected.size(), 9));
        ASSERT_EQ(scanned.value, std::stoul(expected.substr(0, 9)));
    }
}

}  // namespace
}  // namespace ransack::test
