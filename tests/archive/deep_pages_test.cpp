// Which pages are joined because their reads lie deep.
#include "archive/writing/deep_pages.hpp"

#include <gtest/gtest.h>

#include "archive/fixtures.hpp"
#include "base/endian.hpp"

namespace ransack::test {
namespace {

using Counts = std::vector<std::uint32_t>;

Bytes record_at(std::int32_t reference, std::int32_t position, std::size_t serial, bool paired = true) {
    constexpr std::size_t kFlag = 18;
    Bytes record = bam_record({reference, position}, serial);
    store<std::uint16_t>(&record[kFlag], paired ? 1 : 0);
    return record;
}

// Page n starts at starts[n], and has n + 1 records. Returns how many each has afterwards.
Counts joined(const std::vector<Read>& starts, bool paired = true) {
    std::vector<Bytes> records;
    std::vector<archive::PageHead> pages;
    for (const Read& start : starts) {
        archive::PageHead& page = pages.emplace_back();
        for (; page.records < pages.size(); ++page.records) {
            records.push_back(record_at(start.reference, start.position, records.size(), paired));
            page.raw_bytes += records.back().size();
        }
    }
    archive::join_deep_pages(join(records), pages);
    Counts counts;
    std::size_t next = 0;
    for (const archive::PageHead& page : pages) {
        std::size_t bytes = 0;
        for (std::uint32_t i = 0; i < page.records; ++i) bytes += records.at(next++).size();
        EXPECT_EQ(page.raw_bytes, bytes);
        counts.push_back(page.records);
    }
    return counts;
}

TEST(DeepPages, AreJoinedInTwosAtMost) {
    EXPECT_EQ(joined({}), Counts{});
    EXPECT_EQ(joined({{0, 7}}), Counts{1});
    EXPECT_EQ(joined({{0, 7}, {0, 7}, {0, 7}, {0, 8}, {0, 9}}), (Counts{3, 7, 5}));
    EXPECT_EQ(joined({{0, 0}, {0, 5000}, {0, 5001}, {0, 5002}, {0, 9000}}), (Counts{1, 5, 4, 5}));
}

TEST(DeepPages, CoverUnder1000BasesOfOneReferenceWithPairedReads) {
    const Counts apart{1, 2};
    EXPECT_EQ(joined({{1, 50}, {1, 1049}}), Counts{3});
    EXPECT_EQ(joined({{1, 50}, {1, 1050}}), apart);
    EXPECT_EQ(joined({{1, 50}, {1, 49}}), apart);
    EXPECT_EQ(joined({{1, 50}, {2, 50}}), apart);
    EXPECT_EQ(joined({{-1, -1}, {-1, -1}}), apart);
    EXPECT_EQ(joined({{1, 50}, {1, 50}}, false), apart);
    EXPECT_EQ(joined({{1, 0x7fffff00}, {1, -0x7fffff00}}), apart);
}

TEST(DeepPages, AreJoinedOnlyUnderTheDefaultPageSize) {
    constexpr std::size_t kDefaultPage = 1 << 20;
    std::vector<Bytes> parts = {plain_header(1)};
    for (std::int32_t i = 0; i < 11; ++i) {
        Bytes& record = parts.emplace_back(record_at(0, i, i));
        record.resize(kDefaultPage / 8 - 8);
        store<std::uint32_t>(record.data(), record.size() - 4);
    }
    const Bytes stream = join(parts);
    for (const std::size_t page_bytes : {std::size_t{0}, kDefaultPage}) {
        const Bytes archive = compress(stream, {}, {.page_bytes = page_bytes});
        MemorySource source(archive);
        EXPECT_EQ(ArchiveReader(source).page_count(), page_bytes == 0 ? 1U : 2U);
        both_ways(archive, [&](Source& either) { EXPECT_TRUE(decompress(either) == stream); });
    }
}

}  // namespace
}  // namespace ransack::test
