// Normalising, counting and the vector encoders' division.
#include <gtest/gtest.h>

#include <numeric>
#include <queue>

#include "ans/count.hpp"
#include "ans/normalise.hpp"
#include "kernels/bytes.hpp"
#include "kernels/rans.hpp"
#include "support/errors.hpp"
#include "support/kernels.hpp"
#include "support/samples.hpp"

namespace ransack::test {
namespace {

using Counts = std::vector<std::uint32_t>;

double coded_bits(const Counts& counts, const Counts& frequencies, double total) {
    double bits = 0;
    for (std::size_t i = 0; i < counts.size(); ++i)
        bits += counts[i] == 0 ? 0 : counts[i] * std::log2(total / frequencies[i]);
    return bits;
}

// The cost is convex, so giving each unit in turn to the symbol that gains most is optimal.
Counts optimal(const Counts& counts, std::uint32_t total) {
    Counts frequencies(counts.size());
    std::priority_queue<std::pair<double, std::size_t>> gains;
    const auto raise = [&](std::size_t i) {
        gains.emplace(counts[i] * std::log1p(1.0 / ++frequencies[i]), i), --total;
    };
    for (std::size_t i = 0; i < counts.size(); ++i) {
        if (counts[i] != 0) raise(i);
    }
    while (total > 0) {
        const std::size_t best = gains.top().second;
        gains.pop();
        raise(best);
    }
    return frequencies;
}

void expect_near_optimal(const Counts& counts, std::uint32_t total) {
    Counts frequencies(counts.size());
    ans::normalise(counts, total, frequencies);
    ASSERT_EQ(std::accumulate(frequencies.begin(), frequencies.end(), 0U), total);
    for (std::size_t i = 0; i < counts.size(); ++i) ASSERT_EQ(counts[i] == 0, frequencies[i] == 0);
    EXPECT_LE(coded_bits(counts, frequencies, total), coded_bits(counts, optimal(counts, total), total) * 1.00001 + 2);
}

TEST(Normalise, IsNearlyOptimalOnSeededCounts) {
    std::mt19937_64 random(1);
    for (int trial = 0; trial < 600; ++trial) {
        Counts counts(1 + random() % (2U << random() % 8));
        const unsigned range = 2 + random() % 22;
        for (std::uint32_t& count : counts) count = static_cast<std::uint32_t>(random() % (2U << random() % range));
        counts[random() % counts.size()] += 1;
        expect_near_optimal(counts,
                            std::max<std::uint32_t>(counts.size(), trial % 3 == 0 ? 4095 : 1U << random() % 13));
    }
}

TEST(Normalise, HandlesExtremes) {
    Counts many_rare(256, 1);
    std::fill_n(many_rare.begin(), 100, 2000);
    expect_near_optimal(many_rare, 4095);
    expect_near_optimal({5000, 1}, 4096);
    expect_near_optimal({UINT32_MAX, UINT32_MAX, 1}, 4096);
    expect_near_optimal(Counts(65536, 7), 100'000);
    expect_near_optimal(Counts(256, 9), 256);
    Counts frequencies(3, 1);
    ans::normalise(Counts(3), 16, frequencies);
    EXPECT_EQ(frequencies, Counts(3));
    EXPECT_EQ(error_of([&] { ans::normalise(Counts(3, 1), 2, frequencies); }), ErrorKind::invalid_argument);
}

TEST(Count, AgreesWithALoop) {
    for (const std::size_t size : {0, 63, 1024, 5000, 70'001}) {
        for (const unsigned symbols : {1, 9, 90, 256}) {
            const Bytes data = sample(Shape::skewed, size, symbols, size + symbols);
            ans::Histogram expected{};
            for (const std::uint8_t symbol : data) ++expected[symbol];
            on_every_kernel([&] {
                EXPECT_EQ(ans::count_bytes(data), expected);
                EXPECT_TRUE(data.empty() || ans::PairCounts(data).histogram() == expected);
            });
        }
    }
}

TEST(Count, RanksPairsAtEveryLengthAndDensity) {
    constexpr kernels::BytePair kPair = {1, 2, 7};
    std::mt19937 random(1);
    for (std::size_t size = 0; size < 300; ++size) {
        Bytes data(size + kernels::kByteSlack);
        for (std::size_t i = 0; i < data.size(); ++i)
            data[i] = (size % 3 == 0 ? 1 + i % 2 : random() % 5) | random() << 3;
        Counts expected;
        for (std::uint32_t i = 0, firsts = 0; i + 1 < size; ++i) {
            if (data[i] % 8 == kPair.first && data[i + 1] % 8 == kPair.second) expected.push_back(firsts);
            firsts += data[i] % 8 == kPair.first ? 1 : 0;
        }
        on_every_kernel([&] {
            Counts ranks(size / 2 + 2);
            ranks.resize(kernels::active<kernels::ByteKernels>().rank_pairs(data.data(), size, kPair, ranks.data()));
            EXPECT_EQ(ranks, expected) << size;
        });
    }
}

// A floating-point quotient errs most on the largest states, and matters most beside a multiple of the frequency.
TEST(WideEncoder, DividesExactlyForEveryFrequency) {
    std::mt19937_64 random(1);
    const std::array<std::uint8_t, 32> input{};
    std::array<kernels::Entry, 256> entries{};
    std::array<std::uint8_t, 256> stream{};
    for (const unsigned bits : {10, 12}) {
        on_every_kernel([&] {
            for (std::uint32_t frequency = 1; frequency <= 1U << bits; ++frequency) {
                entries[0] = kernels::make_entry((1U << bits) - frequency, 0, 0);
                kernels::Encoder before{{}, stream.data() + stream.size()};
                for (std::uint32_t lane = 0; lane < 32; ++lane) {
                    const std::uint32_t quotient =
                        (1U << (31 - bits)) - 1 - (lane < 4 ? 0 : random() % (1U << (30 - bits)));
                    before.states[lane] = quotient * frequency + (lane % 2 == 0 ? 0 : frequency - 1);
                }
                kernels::Encoder after = before;
                const kernels::EncodeTable table = {bits, 0, 0, entries.data(), nullptr};
                kernels::active<kernels::RansKernels>().wide_encode.bytes(input.data(), 1, table, after);
                for (std::size_t lane = 0; lane < 32; ++lane) {
                    const std::uint32_t x = before.states[lane];
                    ASSERT_EQ(after.states[lane], (x / frequency << bits) + x % frequency) << x << " / " << frequency;
                }
            }
        });
    }
}

}  // namespace
}  // namespace ransack::test
