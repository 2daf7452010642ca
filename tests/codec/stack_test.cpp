// The stack coder.
#include "ransack/stack.hpp"

#include <gtest/gtest.h>

#include <algorithm>

#include "support/errors.hpp"
#include "support/samples.hpp"
#include "support/shared.hpp"

namespace ransack::test {
namespace {

using Numbers = std::vector<std::uint32_t>;

std::vector<std::uint64_t> states_after(const Numbers& frequencies, unsigned bits, const Numbers& symbols) {
    StackCoder coder;
    std::vector<std::uint64_t> states;
    std::vector<Interval> intervals;
    for (const std::uint32_t frequency : frequencies) {
        intervals.push_back(
            {intervals.empty() ? 0 : intervals.back().start + intervals.back().frequency, frequency, bits});
    }
    for (const std::uint32_t symbol : symbols) {
        coder.push(intervals[symbol]);
        states.push_back(coder.checkpoint().state);
    }
    for (auto symbol = symbols.rbegin(); symbol != symbols.rend(); ++symbol) coder.pop(intervals[*symbol]);
    EXPECT_TRUE(coder.empty());
    return states;
}

TEST(Stack, KnownValues) {
    EXPECT_EQ(states_after({3, 3, 2}, 3, {1, 0, 2, 1}), (std::vector<std::uint64_t>{3, 8, 38, 101}));
    EXPECT_EQ(states_after({7, 6, 3}, 4, {0, 2, 1}).back(), 40U);
}

// Seeded symbols, each under a model of its own kind and shape. test-data/coders-v1/stack.bin holds Mixture(1, 900).
class Mixture {
public:
    Mixture(std::uint64_t seed, std::size_t size) : draws_(size) {
        std::mt19937_64 random(seed);
        std::generate(draws_.begin(), draws_.end(), std::ref(random));
    }

    void push(StackCoder& coder, std::size_t i) const {
        with(i, [&](std::uint32_t symbol, const auto& model) { coder.push(symbol, model); });
    }

    void expect_pop(StackCoder& coder, std::size_t i) const {
        with(i, [&](std::uint32_t symbol, const auto& model) { ASSERT_EQ(coder.pop(model), symbol) << i; });
    }

    template <class Use>
    void with(std::size_t i, Use use) const {
        const std::uint64_t draw = draws_[i];
        const std::uint64_t size = 1 + ((draw & 0xffffffff) >> draw % 33);
        const auto bits = static_cast<unsigned>(1 + draw % 24);
        if (i % 3 == 0) use((draw >> 32) % size, UniformModel{size});
        if (i % 3 == 1)
            use(draw >> 63, BinaryModel{static_cast<std::uint32_t>(1 + (draw >> 8) % ((1U << bits) - 1)), bits});
        if (i % 3 == 2) use(1 + draw % 6, categorical_);
    }

private:
    std::vector<std::uint64_t> draws_;
    CategoricalModel categorical_{Numbers{0, 700, 1, 200, 23, 64, 36}};
};

TEST(Stack, PopsWhatWasPushedUnderAModelForEachSymbol) {
    for (std::size_t size = 0; size < 3000; size += 1 + size / 4) {
        const Mixture mixture(size, size);
        StackCoder writer;
        for (std::size_t i = 0; i < size; ++i) mixture.push(writer, i);
        StackCoder reader(writer.bytes());
        for (std::size_t i = size; i-- > 0;) mixture.expect_pop(reader, i);
        EXPECT_TRUE(reader.empty());
    }
}

TEST(Stack, StoredBytesOpen) {
    const Mixture mixture(1, 900);
    StackCoder coder(read_file(kTestData / "coders-v1/stack.bin"));
    for (std::size_t i = 900; i-- > 0;) mixture.expect_pop(coder, i);
    EXPECT_TRUE(coder.empty());
}

// Whatever the bytes, and however far past their bottom.
TEST(Stack, PushingUndoesPopping) {
    for (const std::size_t size : {8, 12, 400}) {
        const Bytes bytes = sample(Shape::uniform, size, 256, size);
        const Mixture models(size, 600);
        StackCoder coder(bytes);
        Numbers symbols(600);
        for (std::size_t i = 0; i < 600; ++i)
            models.with(i, [&](std::uint32_t, const auto& model) { symbols[i] = coder.pop(model); });
        for (std::size_t i = 600; i-- > 0;)
            models.with(i, [&](std::uint32_t, const auto& model) { coder.push(symbols[i], model); });
        EXPECT_EQ(coder.bytes(), bytes);
    }
}

TEST(Stack, CheckpointsGiveRandomAccess) {
    const Mixture mixture(2, 1000);
    StackCoder writer;
    std::vector<Checkpoint> table;
    for (std::size_t i = 0; i < 1000; ++i) {
        mixture.push(writer, i);
        if (i % 100 == 99) table.push_back(writer.checkpoint());
    }
    StackCoder reader(writer.bytes());
    for (const std::size_t part : {3, 9, 0, 7, 7, 1}) {
        reader.seek(table[part]);
        for (std::size_t i = 100; i-- > 0;) mixture.expect_pop(reader, 100 * part + i);
        EXPECT_EQ(reader.checkpoint(), part == 0 ? Checkpoint{} : table[part - 1]);
    }
    EXPECT_EQ(error_of([&] { reader.seek({table[9].offset + 4, table[9].state}); }), ErrorKind::invalid_argument);
    EXPECT_EQ(error_of([&] { reader.seek({4, 1}); }), ErrorKind::invalid_argument);
}

TEST(Stack, CategoricalModelsOfAnySizeComeCloseToTheEntropy) {
    std::mt19937_64 random(3);
    for (const std::size_t size : {1, 2, 5, 1000, 65536}) {
        Numbers symbols(100'000);
        Numbers counts(size);
        for (std::uint32_t& symbol : symbols) {
            const std::uint64_t draw = random();
            ++counts[symbol = (draw >> 8) % size >> draw % 9];
        }
        double bits = 0;
        for (const std::uint32_t symbol : symbols) bits += std::log2(1e5 / counts[symbol]);
        const CategoricalModel model = CategoricalModel::from_counts(counts);
        StackCoder coder;
        for (const std::uint32_t symbol : symbols) coder.push(symbol, model);
        EXPECT_NEAR(coder.bytes().size(), bits / 8, 16 + bits / 8e4) << size;
        const CategoricalModel stored(model.frequencies());
        for (std::size_t i = symbols.size(); i-- > 0;) ASSERT_EQ(coder.pop(stored), symbols[i]);
    }
}

TEST(Stack, EverySlotOfAnAliasTableBelongsToOneRankOfOneSymbol) {
    for (const Numbers& frequencies :
         {Numbers{1, 0, 0, 0, 1}, Numbers{64, 64, 64, 64}, Numbers{1, 1, 509, 1}, Numbers{90, 3, 100, 0, 63}}) {
        const CategoricalModel model(frequencies);
        Numbers seen(frequencies.size());
        for (std::uint64_t slot = 0; slot < 512; ++slot) {
            StackCoder coder;
            coder.seek({0, slot});
            const std::uint32_t symbol = coder.pop(model);
            EXPECT_EQ(coder.checkpoint().state, seen.at(symbol)++);
            coder.push(symbol, model);
            EXPECT_EQ(coder.checkpoint().state, slot);
        }
    }
}

TEST(Stack, UniformAndBinarySymbolsCostTheirInformation) {
    StackCoder uniform;
    StackCoder binary;
    for (std::uint32_t i = 1; i <= 100'000; ++i) {
        uniform.push(i, UniformModel{3'000'000'019});
        binary.push(i % 64 == 1 ? 1 : 0, BinaryModel{1, 6});
    }
    EXPECT_NEAR(uniform.bytes().size(), 1e5 * std::log2(3'000'000'019.0) / 8, 8);
    EXPECT_NEAR(binary.bytes().size(), 1e5 * (6.0 / 64 + 63.0 / 64 * std::log2(64.0 / 63)) / 8, 10);
}

// The order in which the hashes go in is drawn from the stack, and the reader pushes it back.
TEST(Stack, BitsBackStoresASetInLessThanItsList) {
    const Bytes bases = sample(Shape::uniform, 5020, 4, 2);
    Numbers hashes;
    for (std::size_t at = 0; at + 21 <= bases.size(); ++at) {
        std::uint64_t kmer = 0;
        for (std::size_t i = 0; i < 21; ++i) kmer = kmer << 2 | (bases[at + i] & 3);
        hashes.push_back(kmer * 0x9e3779b97f4a7c15 >> 32);
    }
    std::sort(hashes.begin(), hashes.end());
    hashes.erase(std::unique(hashes.begin(), hashes.end()), hashes.end());
    const UniformModel any_hash{std::uint64_t{1} << 32};

    StackCoder writer;
    for (Numbers left = hashes; !left.empty();) {
        const auto pick = left.begin() + writer.pop(UniformModel{left.size()});
        writer.push(*pick, any_hash);
        left.erase(pick);
    }
    const auto size = static_cast<double>(hashes.size());
    EXPECT_NEAR(32 * size - 8.0 * writer.bytes().size(), std::lgamma(size + 1) / std::log(2.0), 96);

    StackCoder reader(writer.bytes());
    Numbers found;
    while (found.size() < hashes.size()) {
        const std::uint32_t hash = reader.pop(any_hash);
        const auto place = found.insert(std::lower_bound(found.begin(), found.end(), hash), hash);
        reader.push(place - found.begin(), UniformModel{found.size()});
    }
    EXPECT_EQ(found, hashes);
    EXPECT_TRUE(reader.empty());
}

TEST(Stack, RefusesWhatCannotBe) {
    EXPECT_EQ(error_of([] { (void)StackCoder(Bytes(7)); }), ErrorKind::truncated);
    EXPECT_EQ(error_of([] { (void)StackCoder(Bytes(13, 1)); }), ErrorKind::truncated);
    EXPECT_EQ(error_of([] { (void)StackCoder(Bytes(12)); }), ErrorKind::corrupt);
    StackCoder coder;
    const auto refused = [](auto work) { return error_of(work) == ErrorKind::invalid_argument; };
    EXPECT_TRUE(refused([&] { coder.push(3, UniformModel{3}); }));
    EXPECT_TRUE(refused([&] { coder.pop(UniformModel{0}); }));
    EXPECT_TRUE(refused([&] { coder.push(2, BinaryModel{1}); }));
    EXPECT_TRUE(refused([&] { coder.pop(BinaryModel{65536}); }));
    EXPECT_TRUE(refused([&] { coder.push(Interval{7, 2, 3}); }));
    EXPECT_TRUE(refused([&] { coder.push(Interval{0, 1, 25}); }));
    EXPECT_TRUE(refused([&] { coder.pop(Interval{1, 2, 3}); }));
    EXPECT_TRUE(refused([&] { coder.push(1, CategoricalModel(Numbers{4, 0})); }));
    EXPECT_TRUE(refused([&] { coder.pop(CategoricalModel(Numbers{1, 2})); }));
    EXPECT_TRUE(refused([&] { coder.pop(CategoricalModel::from_counts(Numbers(3))); }));
    EXPECT_TRUE(refused([&] { coder.pop(CategoricalModel::from_counts(Numbers(65537, 1))); }));
    EXPECT_TRUE(coder.empty());
}

}  // namespace
}  // namespace ransack::test
