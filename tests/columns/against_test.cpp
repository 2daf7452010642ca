// Archives that are stored against a reference, through the C++ and C interfaces.
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

#include "columns/genome.hpp"
#include "columns/simulate.hpp"
#include "ransack/archive.hpp"
#include "ransack/ransack.h"
#include "support/errors.hpp"
#include "support/folder.hpp"

namespace ransack::test {
namespace {

class Against : public testing::Test {
protected:
    Against() { std::ofstream(fasta) << genome.fasta(); }

    [[nodiscard]] Bytes store(ByteView records, const WriteOptions& options, std::size_t page_bytes) const {
        Bytes archive;
        MemorySink sink(archive);
        ArchiveWriter writer(sink, options,
                             {.page_bytes = page_bytes, .against = fasta, .recorded_path = "/nonexistent/x.fa"});
        writer.write(genome.header());
        writer.write(records);
        writer.finish();
        return archive;
    }

    static Bytes restore(ByteView archive, const std::string& path, const ReadOptions& options = {}) {
        MemorySource source(archive);
        ArchiveReader reader(source);
        reader.use_fasta(path);
        Bytes records;
        Cursor cursor = reader.read(options);
        while (const auto batch = cursor.next())
            records.insert(records.end(), batch->records.begin(), batch->records.end());
        return records;
    }

    const Genome genome;
    const TemporaryFolder folder;
    const std::string fasta = folder.path("x.fa");
};

TEST_F(Against, IsExactForAnyPagesSlicesAndThreads) {
    for (const Bytes& records : {bam_bytes(genome.sorted_reads(400)), bam_bytes(genome.scattered_reads(900))}) {
        for (const auto& [slice_bytes, page_bytes] : {std::pair{0, 0}, {0, 1}, {50'000, 9'000}}) {
            const WriteOptions options{
                .threads = 3, .slice_bytes = static_cast<std::size_t>(slice_bytes), .verify = true};
            const Bytes archive = store(records, options, page_bytes);
            EXPECT_EQ(archive, store(records, {.slice_bytes = options.slice_bytes}, page_bytes));
            EXPECT_EQ(restore(archive, fasta, {.threads = 3}), records);
            EXPECT_EQ(error_of([&] { restore(archive, ""); }), ErrorKind::invalid_argument);
            EXPECT_FALSE(restore(archive, "", {.selection = {kFieldSeq - 1, {}}}).empty());
        }
    }
}

TEST_F(Against, IsExactWhenRecordsLie) {
    std::vector<Alignment> reads = genome.sorted_reads(300);
    const std::vector<Alignment> liars = lying_records(100, 3);
    reads.insert(reads.begin() + 100, liars.begin(), liars.end());
    for (const std::int32_t pos : {5490, 5500, 0x7fffffc0, 0x7fffffff, -1}) {
        reads.push_back(reads[50]);
        reads.back().ref = 1;
        reads.back().pos = pos;
        reads.back().bin = 0;
    }
    const Bytes records = bam_bytes(reads);
    const Bytes archive = store(records, {}, 5'000);
    EXPECT_EQ(restore(archive, fasta), records);
    EXPECT_EQ(error_of([&] { restore(archive, ""); }), ErrorKind::invalid_argument);
}

TEST_F(Against, ListsTheContigsThatItUsesWithTheFastasLengths) {
    const Bytes archive = store(bam_bytes(genome.sorted_reads(400)), {}, 0);
    MemorySource source(archive);
    const std::vector<ContigInfo> contigs = ArchiveReader(source).contigs();
    ASSERT_EQ(contigs.size(), 2U);
    EXPECT_EQ(contigs[1].name, "c1");
    EXPECT_EQ(contigs[1].length, 5500U);
    EXPECT_EQ(contigs[1].path, "/nonexistent/x.fa");
}

TEST_F(Against, WorksThroughTheCInterface) {
    const std::string path = folder.path("x.rsk");
    const Bytes header = genome.header();
    std::vector<Alignment> reads = genome.sorted_reads(400);
    for (Alignment& read : reads) read.pos += read.ref == 1 ? 3 : 0;
    const Bytes records = bam_bytes(reads);
    ransack_writer* writer = nullptr;
    EXPECT_EQ(ransack_writer_open_against(path.c_str(), "/nonexistent", 0, 1, 0, &writer), RANSACK_IO);
    ASSERT_EQ(ransack_writer_open_against(path.c_str(), fasta.c_str(), 0, 1, 0, &writer), RANSACK_OK);
    for (const Bytes& piece : {header, records})
        ASSERT_EQ(ransack_writer_write(writer, piece.data(), piece.size()), RANSACK_OK);
    ASSERT_EQ(ransack_writer_finish(writer), RANSACK_OK);
    ASSERT_NE(ransack_writer_warning(writer, 0), nullptr);
    EXPECT_NE(std::string(ransack_writer_warning(writer, 0)).find("does not fit"), std::string::npos);
    EXPECT_EQ(ransack_writer_warning(writer, 1), nullptr);
    ransack_writer_free(writer);

    std::filesystem::rename(fasta, folder.path("moved.fa"));
    ransack_reader* reader = nullptr;
    ASSERT_EQ(ransack_reader_open(path.c_str(), 0, &reader), RANSACK_OK);
    const char* name = nullptr;
    const char* md5 = nullptr;
    std::uint64_t length = 0;
    ASSERT_EQ(ransack_reader_contig(reader, 0, &name, &length, &md5), RANSACK_OK);
    EXPECT_STREQ(name, "c0");
    EXPECT_EQ(length, 6000U);
    EXPECT_EQ(ransack_reader_verify(reader, 1), RANSACK_INVALID_ARGUMENT);
    EXPECT_NE(std::string(ransack_last_error()).find(md5), std::string::npos);
    ASSERT_EQ(ransack_reader_contig(reader, 1, &name, &length, &md5), RANSACK_OK);
    EXPECT_EQ(name, nullptr);
    ASSERT_EQ(ransack_reader_use_fasta(reader, folder.path("moved.fa").c_str()), RANSACK_OK);
    EXPECT_EQ(ransack_reader_verify(reader, 1), RANSACK_OK);
    ransack_reader_free(reader);
}

}  // namespace
}  // namespace ransack::test
