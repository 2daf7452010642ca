// Archives of format 1 through every way of reading. tests/columns/golden_test.cpp checks their streams.
#include <gtest/gtest.h>

#include <algorithm>

#include "archive/fixtures.hpp"
#include "columns/record.hpp"
#include "ransack/ransack.h"
#include "support/shared.hpp"

namespace ransack::test {
namespace {

using columns::Record;

class FormatOne : public testing::TestWithParam<const char*> {
protected:
    template <class Wanted>
    [[nodiscard]] Bytes records_where(Wanted wanted) const {
        Bytes kept;
        for (std::size_t at = 0; at < records_.size();) {
            const Record record(&records_[at]);
            if (wanted(record)) kept.insert(kept.end(), record.data(), record.data() + record.size());
            at += record.size();
        }
        return kept;
    }

    [[nodiscard]] Bytes within(const std::vector<Region>& regions) const {
        return records_where([&](const Record& record) {
            return std::ranges::any_of(regions, [&](const Region& region) {
                return record.ref() == region.reference && record.pos() < region.end && record.end() > region.begin;
            });
        });
    }

    const std::string path_ = kTestData / "archive-v1" / GetParam();
    const Bytes archive_ = read_file(path_);
    MemorySource source_{archive_};
    ArchiveReader reader_{source_};
    const Bytes records_ = drain(reader_.read());
    const std::vector<Region> regions_ = {{0, 300, 700}, {0, 0, 400}};
};

TEST_P(FormatOne, HasAPageForEachSlice) {
    both_ways(archive_, [&](Source& source) { EXPECT_EQ(ArchiveReader(source).info().version, 1U); });
    EXPECT_EQ(reader_.page_count(), reader_.slice_count());
    EXPECT_FALSE(reader_.attachment('o'));
    Bytes sliced;
    for (std::uint64_t number = 0; number < reader_.slice_count(); ++number) {
        std::ranges::copy(reader_.slice(number), std::back_inserter(sliced));
    }
    EXPECT_TRUE(sliced == records_);
}

TEST_P(FormatOne, IsReadFromAPipeAndUnderSalvage) {
    const Bytes stream = join({{reader_.header().begin(), reader_.header().end()}, records_});
    both_ways(archive_, [&](Source& source) { EXPECT_TRUE(decompress(source, {.threads = 3}) == stream); });
    both_ways(archive_, [&](Source& source) {
        const Salvaged out = salvage(source);
        EXPECT_TRUE(join({out.header, out.records}) == stream);
        EXPECT_EQ(out.losses, "");
    });
    std::vector<Bytes> frames = split_frames(archive_);
    frames[1].back() ^= 1;
    both_ways(join(frames), [&](Source& source) {
        EXPECT_TRUE(std::ranges::equal(salvage(source).records, ByteView(records_).subspan(reader_.slice(0).size())));
    });
}

TEST_P(FormatOne, GivesRegionsAndFields) {
    const Bytes merged = within(regions_);
    ASSERT_FALSE(merged.empty());
    EXPECT_TRUE(drain(reader_.read({.regions = regions_})) == join({within({regions_[0]}), within({regions_[1]})}));
    both_ways(archive_, [&](Source& source) {
        EXPECT_TRUE(drain(ArchiveReader(source).read_merged({.regions = regions_})) == merged);
    });
    const Bytes part = drain(reader_.read({.selection = {kFieldMapq | kFieldPnext, {}}}));
    std::size_t at = 0;
    const auto differs = [&](const Record& record) {
        const Record found(&part.at(at));
        at += found.size();
        return found.mapq() != record.mapq() || found.mate_pos() != record.mate_pos();
    };
    EXPECT_TRUE(records_where(differs).empty());
    EXPECT_EQ(at, part.size());
}

TEST_P(FormatOne, IsQueriedFromC) {
    ransack_reader* reader = nullptr;
    ransack_cursor* cursor = nullptr;
    ASSERT_EQ(ransack_reader_open(path_.c_str(), 0, &reader), RANSACK_OK);
    EXPECT_EQ(ransack_reader_verify(reader, 2), RANSACK_OK);
    ASSERT_EQ(ransack_reader_query(reader, 0, 300, 700, RANSACK_FIELD_ALL, 1, &cursor), RANSACK_OK);
    Bytes found;
    const std::uint8_t* record = nullptr;
    for (std::size_t size = 0; ransack_cursor_next(cursor, &record, &size) == RANSACK_OK && record != nullptr;) {
        found.insert(found.end(), record, record + size);
    }
    ransack_cursor_free(cursor);
    ransack_reader_free(reader);
    EXPECT_TRUE(found == within({regions_[0]}));
}

INSTANTIATE_TEST_SUITE_P(Golden, FormatOne, testing::Values("sorted-pairs.rsk", "lying-records.rsk"));

}  // namespace
}  // namespace ransack::test
