// Slices that follow an earlier slice's plans.
#include <gtest/gtest.h>

#include <random>
#include <thread>

#include "archive/fixtures.hpp"
#include "columns/context/precedents.hpp"
#include "columns/record.hpp"

namespace ransack::test {
namespace {

constexpr std::size_t kReads = 400;  // in a slice
constexpr std::uint32_t kBases = 100;

// A slice's worth, in which most qualities repeat the one `lag` places before, and the others are any of `values`.
Bytes records_with(std::size_t lag, unsigned values, unsigned seed) {
    std::mt19937 random(seed);
    std::vector<Bytes> records;
    for (std::size_t n = 0; n < kReads; ++n) {
        Bytes& record = records.emplace_back(bam_record({.position = 7, .bases = kBases}, 1000 + n));
        std::uint8_t* const qualities = record.data() + (columns::Record(record.data()).qualities() - record.data());
        for (std::size_t at = 0; at < kBases; ++at) {
            qualities[at] = at >= lag && random() % 8 != 0 ? qualities[at - lag] : random() % values;
        }
    }
    return join(records);
}

Bytes archive_of(const std::vector<Bytes>& slices, unsigned threads = 1) {
    return compress(join({plain_header(3), join(slices)}),
                    {.threads = threads, .slice_bytes = slices[0].size(), .verify = true});
}

TEST(Runs, AreTheSameForAnyThreads) {
    std::vector<Bytes> slices;
    for (unsigned n = 0; n < 20; ++n) slices.push_back(records_with(n % 7 == 6 ? 2 : 1, n % 5 == 4 ? 13 : 12, n));
    const Bytes expected = archive_of(slices);
    for (const unsigned threads : {2, 5, 20}) EXPECT_EQ(archive_of(slices, threads), expected) << threads;
}

// Under the leader's plan, the second lag would take more than twice the bytes.
TEST(Runs, AFollowerNoticesThatItsStatisticsMoved) {
    const Bytes leader = records_with(1, 12, 1);
    const std::size_t before = archive_of({leader}).size();
    for (const Bytes& follower : {records_with(2, 12, 2), records_with(1, 16, 3), records_with(1, 12, 4)}) {
        const std::size_t alone = archive_of({follower}).size();
        EXPECT_LT(archive_of({leader, follower}).size() - before, alone + alone / 20);
    }
}

columns::ColumnPrecedents one_stream(const ans::Histogram& sample) {
    columns::Precedent precedent{10000, sample, 1 << 30, {}, {{.plane = 17, .name = 77}}, {}};
    precedent.plan.rule.features[precedent.plan.rule.feature_count++].source = kernels::kFirstPlane + 17;
    return {precedent};
}

TEST(Runs, APrecedentServesOnlyAStreamLikeItsOwn) {
    const ans::Histogram sample{5000, 4000, 1000};
    columns::Precedents precedents;
    precedents.publish(3, one_stream(sample));
    columns::ContextPlan plan;
    const auto matches = [&](std::size_t symbols, const ans::Histogram& own, columns::PlaneField field) {
        return columns::PrecedentCursor(&precedents, false, 3).match(symbols, own, 1 << 30, {&field, 1}, plan) !=
               nullptr;
    };
    ASSERT_TRUE(matches(9000, {4400, 3700, 900}, {.plane = 19, .name = 77}));
    EXPECT_EQ(plan.rule.features[0].source, kernels::kFirstPlane + 19);
    EXPECT_FALSE(matches(10000, sample, {.plane = 17, .name = 78}));
    EXPECT_FALSE(matches(30000, sample, {.plane = 17, .name = 77}));
    EXPECT_FALSE(matches(10000, {1000, 4000, 5000}, {.plane = 17, .name = 77}));
}

TEST(Runs, AFollowerWaitsForItsColumnOrForTheEnd) {
    columns::Precedents precedents;
    std::thread follower([&] {
        EXPECT_NE(precedents.await(2), nullptr);
        EXPECT_EQ(precedents.await(9), nullptr);
        EXPECT_NE(precedents.await(1), nullptr);
    });
    precedents.publish(1, {});
    precedents.publish(2, {});
    precedents.close();
    follower.join();
}

}  // namespace
}  // namespace ransack::test
