// The scheme inside a program on htslib. test_hosts.py runs it under samtools, bcftools and pysam.
#include <gtest/gtest.h>
#include <htslib/bgzf.h>
#include <htslib/hfile.h>
#include <htslib/sam.h>

#include <algorithm>
#include <random>

#include "archive/fixtures.hpp"
#include "base/endian.hpp"
#include "ransack/hts.h"
#include "support/folder.hpp"
#include "support/shared.hpp"

namespace ransack::test {
namespace {

class Scheme : public testing::TestWithParam<const char*> {
protected:
    void SetUp() override {
        setenv("HTS_PATH", "/nonexistent", 1);
        setenv("RANSACK_THREADS", GetParam(), 1);
        hts_set_log_level(HTS_LOG_OFF);
        ASSERT_EQ(ransack_register_scheme(), 0);
    }

    void store(const Bytes& archive) const {
        FileSink sink(path_, {.overwrite = true});
        sink.write(archive);
        sink.commit();
    }

    // The BAM stream, or nothing if reading or closing fails.
    [[nodiscard]] std::optional<Bytes> inflate() const {
        BGZF* file = bgzf_open(url_.c_str(), "r");
        if (file == nullptr) return std::nullopt;
        EXPECT_EQ(bgzf_check_EOF(file), 1);
        Bytes stream;
        Bytes piece(50'000);
        ssize_t count = 0;
        while ((count = bgzf_read(file, piece.data(), piece.size())) > 0) {
            stream.insert(stream.end(), piece.begin(), piece.begin() + count);
        }
        return bgzf_close(file) == 0 && count == 0 ? std::optional(stream) : std::nullopt;
    }

    // Not through BGZF: htslib 1.16 leaks one that fails to close.
    [[nodiscard]] bool fails_to_read_and_to_close() const {
        hFILE* file = hopen(url_.c_str(), "r");
        Bytes all(1 << 20);
        const bool failed = hread(file, all.data(), all.size()) < 0;
        return hclose(file) != 0 && failed;
    }

    TemporaryFolder folder_;
    const std::string path_ = folder_.path("x.rsk");
    const std::string url_ = "ransack:" + path_;
};

class Indexed {
public:
    explicit Indexed(const std::string& url)
        : file_(sam_open(url.c_str(), "r")), header_(sam_hdr_read(file_)), index_(sam_index_load(file_, url.c_str())) {}

    ~Indexed() {
        bam_destroy1(record_);
        hts_idx_destroy(index_);
        sam_hdr_destroy(header_);
        sam_close(file_);
    }

    [[nodiscard]] const hts_idx_t* index() const { return index_; }

    // The serial numbers of the records, or nothing if reading fails.
    std::optional<std::vector<std::size_t>> query(int reference, hts_pos_t begin, hts_pos_t end) {
        hts_itr_t* iterator = sam_itr_queryi(index_, reference, begin, end);
        std::vector<std::size_t> serials;
        int status = 0;
        while ((status = sam_itr_next(file_, iterator, record_)) >= 0) {
            serials.push_back(std::stoul(bam_get_qname(record_) + 1));
        }
        hts_itr_destroy(iterator);
        return status == -1 ? std::optional(serials) : std::nullopt;
    }

private:
    samFile* file_;
    sam_hdr_t* header_;
    hts_idx_t* index_;
    bam1_t* record_ = bam_init1();
};

std::vector<std::size_t> overlapping(const std::vector<Read>& reads, int reference, hts_pos_t begin, hts_pos_t end) {
    std::vector<std::size_t> serials;
    for (std::size_t i = 0; i < reads.size(); ++i) {
        const bool within = reference < 0 || (reads[i].position < end && reads[i].end() > begin);
        if (reads[i].reference == reference && within) serials.push_back(i);
    }
    return serials;
}

TEST_P(Scheme, ReadsAsTheOriginalStream) {
    Bytes whole_blocks = bam_record({.bases = 1000}, 0);
    whole_blocks.resize(2 * 0xff00);
    ransack::store<std::uint32_t>(whole_blocks.data(), whole_blocks.size() - 4);
    const Bytes records = bam_records(sorted_reads(3000, 2, 1));
    for (const Bytes& stream :
         {plain_header(0), join({plain_header(2), whole_blocks, records}), join({plain_header(4000), records})}) {
        store(compress(stream, {.slice_bytes = 100'000}));
        EXPECT_EQ(inflate(), stream);
    }
}

TEST_P(Scheme, FindsEveryRegionAtAnyScaleAndOrderOfReferences) {
    std::mt19937 random(2);
    for (const std::int32_t scale : {1, 300, 60'000}) {
        std::vector<Read> reads = sorted_reads(4000, 4, scale);
        for (Read& read : reads) {
            if (read.reference < 0) continue;
            read.reference = scale == 300 ? (read.reference + 3) % 5 : read.reference;
            read.position *= scale;
            read.intron *= scale;
        }
        store(compress(join({plain_header(5), bam_records(reads)}), {.slice_bytes = scale == 1 ? 80'000U : 3000U}));
        Indexed file(url_);
        ASSERT_NE(file.index(), nullptr);
        for (int i = 0; i < 150; ++i) {
            const Read& near = reads[random() % 3800];
            const hts_pos_t begin = std::max<hts_pos_t>(0, (i % 2 == 0 ? near.position : near.end()) - random() % 2);
            const hts_pos_t end = i % 25 == 0 ? HTS_POS_MAX : begin + 1 + (i % 3 == 0 ? random() % (900 * scale) : 0);
            ASSERT_EQ(file.query(near.reference, begin, end), overlapping(reads, near.reference, begin, end))
                << near.reference << ':' << begin << '-' << end;
        }
        EXPECT_EQ(file.query(HTS_IDX_NOCOOR, 0, 0), overlapping(reads, -1, 0, 0));
        EXPECT_EQ(file.query(HTS_IDX_START, 0, 0).value().size(), reads.size());
        EXPECT_EQ(hts_idx_get_n_no_coor(file.index()), 200U);
    }
}

// Every slice that the query should not need is damaged.
TEST_P(Scheme, AQueryDecodesOnlyItsSlice) {
    std::vector<Read> reads(2000);
    for (std::int32_t i = 0; i < 2000; ++i) reads[i].position = 5000 * i;
    const std::vector<Bytes> frames =
        split_frames(compress(join({plain_header(1), bam_records(reads)}), {.slice_bytes = 8000}));
    for (std::size_t first = 0, kept = 1; kept + 1 < frames.size(); ++kept) {
        std::vector<Bytes> damaged = frames;
        for (std::size_t i = 1; i + 1 < frames.size(); ++i) damaged[i].back() ^= i == kept ? 0 : 1;
        store(join(damaged));
        const std::size_t count = archive::unseal_head(frames[kept].data()).value().records;
        const std::size_t middle = first + count / 2;
        EXPECT_EQ(Indexed(url_).query(0, reads[middle].position, reads[middle].end()), std::vector{middle});
        EXPECT_TRUE(fails_to_read_and_to_close());
        first += count;
    }
}

TEST_P(Scheme, HasNoIndexForUnsortedRecords) {
    store(compress(join({plain_header(1), bam_records({{0, 9}, {0, 8}})})));
    EXPECT_EQ(Indexed(url_).index(), nullptr);
}

TEST_P(Scheme, WritesTheArchiveThatTheLibraryDoes) {
    const Bytes stream = join({plain_header(3), bam_records(sorted_reads(5000, 3, 3))});
    for (const char* mode : {"w", "w0"}) {
        BGZF* file = bgzf_open(url_.c_str(), mode);
        ASSERT_EQ(bgzf_write(file, stream.data(), stream.size()), static_cast<ssize_t>(stream.size()));
        ASSERT_EQ(bgzf_close(file), 0);
        EXPECT_EQ(read_file(path_), compress(stream));
    }
}

TEST_P(Scheme, AFailedWriteKeepsTheOlderFile) {
    store({1, 2, 3});
    const std::string text = "@SQ\tSN:a\tLN:9\nr\t0\tb\t1\t0\t1M\t*\t0\t0\tA\tI\n";
    for (const std::size_t padding : {0, 40'000'000}) {
        hFILE* file = hopen(url_.c_str(), "w");
        ASSERT_EQ(hwrite(file, text.data(), text.size()), static_cast<ssize_t>(text.size()));
        std::string line = "r\t4\t*\t0\t0\t*\t*\t0\t0\t";
        line.append(100'000, 'A').append("\t*\n");
        bool refused = false;
        for (std::size_t sent = 0; sent < padding && !refused; sent += line.size()) {
            refused = hwrite(file, line.data(), line.size()) < 0;
        }
        EXPECT_EQ(refused, padding > 0);
        EXPECT_NE(hclose(file), 0);
    }
    EXPECT_EQ(hopen(url_.c_str(), "a"), nullptr);
    EXPECT_EQ(hopen(url_.c_str(), "wx"), nullptr);
    EXPECT_EQ(read_file(path_), (Bytes{1, 2, 3}));
    EXPECT_EQ(folder_.entries(), 1U);
}

INSTANTIATE_TEST_SUITE_P(Threads, Scheme, testing::Values("1", "3"));

}  // namespace
}  // namespace ransack::test
