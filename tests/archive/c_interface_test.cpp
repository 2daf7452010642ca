// The C interface. tests/install compiles it as C.
#include <gtest/gtest.h>

#include "archive/fixtures.hpp"
#include "ransack/ransack.h"
#include "support/folder.hpp"
#include "support/shared.hpp"

namespace ransack::test {
namespace {

Bytes take(ransack_bytes& bytes) {
    Bytes copy(bytes.data, bytes.data + bytes.size);
    ransack_bytes_free(&bytes);
    EXPECT_EQ(bytes.data, nullptr);
    return copy;
}

TEST(CInterface, CodesStreamsAndBlocks) {
    for (const Bytes& data : {Bytes(), bam_records(sorted_reads(100, 1, 1))}) {
        for (const int method : {RANSACK_METHOD_GZIP, RANSACK_METHOD_RANS4X8, RANSACK_METHOD_RANSNX16}) {
            ransack_bytes out;
            ASSERT_EQ(ransack_encode(method, 0, data.data(), data.size(), &out), RANSACK_OK);
            const Bytes stream = take(out);
            ASSERT_EQ(ransack_decode(method, stream.data(), stream.size(), data.size(), &out), RANSACK_OK);
            EXPECT_EQ(take(out), data);
            if (data.empty()) continue;
            EXPECT_EQ(ransack_decode(method, stream.data(), stream.size(), data.size() - 1, &out), RANSACK_TOO_LARGE);
        }
        ransack_bytes out;
        ASSERT_EQ(ransack_block_encode(RANSACK_METHOD_AUTO, RANSACK_ORDER_AUTO, 7, data.data(), data.size(), &out),
                  RANSACK_OK);
        Bytes blocks = join({take(out), {1, 2, 3}});
        std::size_t size = 0;
        ASSERT_EQ(ransack_block_decode(blocks.data(), blocks.size(), data.size(), &out, &size), RANSACK_OK);
        EXPECT_EQ(take(out), data);
        EXPECT_EQ(size, blocks.size() - 3);
        EXPECT_EQ(ransack_block_decode(blocks.data(), size - 1, data.size(), &out, nullptr), RANSACK_TRUNCATED);
        blocks[size - 1] ^= 1;
        EXPECT_EQ(ransack_block_decode(blocks.data(), size, data.size(), &out, nullptr), RANSACK_CORRUPT);
    }
}

TEST(CInterface, RefusesBadArguments) {
    ransack_bytes out;
    ransack_reader* reader = nullptr;
    EXPECT_EQ(ransack_encode(RANSACK_METHOD_AUTO, 0, "a", 1, &out), RANSACK_INVALID_ARGUMENT);
    EXPECT_EQ(ransack_encode(256, 0, "a", 1, &out), RANSACK_INVALID_ARGUMENT);
    EXPECT_EQ(ransack_encode(RANSACK_METHOD_RAW, 2, "a", 1, &out), RANSACK_INVALID_ARGUMENT);
    EXPECT_EQ(ransack_encode(RANSACK_METHOD_RAW, 0, nullptr, 1, &out), RANSACK_INVALID_ARGUMENT);
    EXPECT_EQ(ransack_decode(99, "a", 1, 9, &out), RANSACK_UNSUPPORTED);
    EXPECT_EQ(ransack_writer_finish(nullptr), RANSACK_INVALID_ARGUMENT);
    EXPECT_EQ(ransack_reader_open("absent.rsk", 2, &reader), RANSACK_INVALID_ARGUMENT);
    EXPECT_EQ(ransack_reader_open("absent.rsk", 0, &reader), RANSACK_IO);
    EXPECT_STREQ(ransack_last_error(), "cannot open absent.rsk: No such file or directory");
    EXPECT_EQ(reader, nullptr);
}

TEST(CInterface, TakesAPageSizeUntilTheFirstPiece) {
    const TemporaryFolder folder;
    const Bytes stream = stream_of(sorted_reads(300, 3, 1));
    ransack_writer* writer = nullptr;
    EXPECT_EQ(ransack_writer_set_page_bytes(writer, 1), RANSACK_INVALID_ARGUMENT);
    ASSERT_EQ(ransack_writer_open(folder.path("x.rsk").c_str(), 0, 2, 9000, &writer), RANSACK_OK);
    EXPECT_EQ(ransack_writer_set_page_bytes(writer, 1000), RANSACK_OK);
    EXPECT_EQ(ransack_writer_write(writer, stream.data(), stream.size()), RANSACK_OK);
    EXPECT_EQ(ransack_writer_set_page_bytes(writer, 2000), RANSACK_INVALID_ARGUMENT);
    EXPECT_EQ(ransack_writer_finish(writer), RANSACK_OK);
    ransack_writer_free(writer);
    EXPECT_EQ(read_file(folder.path("x.rsk")), compress(stream, {.slice_bytes = 9000}, {.page_bytes = 1000}));
}

class CArchive : public testing::Test {
protected:
    void SetUp() override {
        const Bytes stream = join({plain_header(2), bam_records(reads_)});
        ransack_writer* writer = nullptr;
        ASSERT_EQ(ransack_writer_open(path_.c_str(), RANSACK_WRITE_VERIFY, 2, 1, &writer), RANSACK_OK);
        EXPECT_EQ(ransack_writer_write(writer, stream.data(), stream.size()), RANSACK_OK);
        EXPECT_FALSE(std::filesystem::exists(path_));
        EXPECT_EQ(ransack_writer_finish(writer), RANSACK_OK);
        ransack_writer_free(writer);
    }

    void TearDown() override { ransack_reader_free(reader_); }

    Bytes query(std::int32_t reference, std::int64_t begin, std::int64_t end) {
        ransack_cursor* cursor = nullptr;
        EXPECT_EQ(ransack_reader_query(reader_, reference, begin, end, RANSACK_FIELD_ALL, 1, &cursor), RANSACK_OK);
        Bytes records;
        const std::uint8_t* record = nullptr;
        std::size_t size = 0;
        while ((status_ = ransack_cursor_next(cursor, &record, &size)) == RANSACK_OK && record != nullptr) {
            records.insert(records.end(), record, record + size);
        }
        ransack_cursor_free(cursor);
        return records;
    }

    const std::vector<Read> reads_ = {{0, 10}, {1, 10}, {1, 500}, {.reference = 1, .position = 600, .unmapped = true}};
    TemporaryFolder folder_;
    const std::string path_ = folder_.path("x.rsk");
    ransack_reader* reader_ = nullptr;
    ransack_status status_ = RANSACK_OK;
};

TEST_F(CArchive, IsReadAndQueried) {
    ASSERT_EQ(ransack_reader_open(path_.c_str(), 0, &reader_), RANSACK_OK);
    const std::uint8_t* header = nullptr;
    std::size_t size = 0;
    ASSERT_EQ(ransack_reader_header(reader_, &header, &size), RANSACK_OK);
    EXPECT_EQ(Bytes(header, header + size), plain_header(2));

    std::int32_t id = 0;
    const char* name = nullptr;
    std::uint32_t length = 0;
    EXPECT_EQ(ransack_reader_reference_count(reader_), 2);
    EXPECT_EQ(ransack_reader_find_reference(reader_, "c2", &id), RANSACK_INVALID_ARGUMENT);
    ASSERT_EQ(ransack_reader_find_reference(reader_, "c1", &id), RANSACK_OK);
    ASSERT_EQ(ransack_reader_reference(reader_, id, &name, &length), RANSACK_OK);
    EXPECT_STREQ(name, "c1");
    EXPECT_EQ(length, 1'000'001U);

    RecordCounts counts;
    ASSERT_EQ(ransack_reader_counts(reader_, id, &counts.mapped, &counts.unmapped), RANSACK_OK);
    EXPECT_EQ(counts.mapped, 2U);
    EXPECT_EQ(counts.unmapped, 1U);
    EXPECT_EQ(query(id, 30, 501), bam_record(reads_[2], 2));
    EXPECT_EQ(query(RANSACK_EVERYTHING, 0, 0), bam_records(reads_));
    EXPECT_EQ(status_, RANSACK_OK);
    EXPECT_EQ(ransack_reader_verify(reader_, 2), RANSACK_OK);

    ransack_writer* writer = nullptr;
    EXPECT_EQ(ransack_writer_open(path_.c_str(), 0, 1, 0, &writer), RANSACK_IO);
}

TEST_F(CArchive, IsSalvagedWhenCut) {
    const std::vector<Bytes> frames = split_frames(read_file(path_));
    std::filesystem::resize_file(path_, frames[0].size() + frames[1].size());
    EXPECT_EQ(ransack_reader_open(path_.c_str(), 0, &reader_), RANSACK_TRUNCATED);
    ASSERT_EQ(ransack_reader_open(path_.c_str(), RANSACK_READ_SALVAGE, &reader_), RANSACK_OK);
    EXPECT_EQ(query(RANSACK_EVERYTHING, 0, 0), bam_record(reads_[0], 0));
    EXPECT_STREQ(ransack_reader_loss(reader_, 0), "lost the index, and any records after the first 1");
    EXPECT_EQ(ransack_reader_loss(reader_, 1), nullptr);
}

}  // namespace
}  // namespace ransack::test
