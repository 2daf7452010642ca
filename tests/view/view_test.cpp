// The BAM file that stands for an archive: its bytes, its cache, and its indexes as htslib reads them.
#include <htslib/sam.h>

#include <algorithm>
#include <random>
#include <set>

#include "plugin/view/blocks.hpp"
#include "support/folder.hpp"
#include "view/archives.hpp"

namespace ransack::test {
namespace {

using view::IndexKind;

Bytes sample(std::size_t reads, int references) {
    return join({plain_header(references), bam_records(sorted_reads(reads, references, 1))});
}

Bytes header_of(std::uint32_t length) {
    std::vector<Contig> contigs;
    for (const char name : {'a', 'b', 'c', 'd'}) contigs.push_back({{name, '\0'}, length});
    return bam_header("", contigs);
}

TEST(View, AnyStretchIsThatOfOneValidFile) {
    const TemporaryFolder folder;
    std::mt19937 random(1);
    for (const Bytes& stream : {plain_header(0), sample(5000, 1), sample(5000, 3000)}) {
        const Bytes archive = paged(stream, 150'000);
        const auto file = view_of(archive);
        const Bytes whole = read_all(file);
        ASSERT_EQ(whole.size(), file->layout().file_bytes());
        write_file(folder.path("x.bam"), whole);
        EXPECT_EQ(inflate_file(folder.path("x.bam")), stream);

        view::PageCache cache({});
        view::Reader reader(file, cache);
        for (int i = 0; i < 300; ++i) {
            const std::size_t offset = random() % (whole.size() + 1);
            Bytes part(random() % (i % 2 == 0 ? 40 : 200'000));
            const std::size_t count = reader.read(offset, part);
            ASSERT_EQ(count, std::min(part.size(), whole.size() - offset));
            ASSERT_TRUE(std::equal(part.begin(), part.begin() + count, whole.begin() + offset));
        }
    }
}

// Lengths about each border: of the least padding, of the padded block, and of a full block before it.
TEST(View, PaddingEndsOnAKernelUnitWithNoEmptyBlock) {
    const TemporaryFolder folder;
    std::mt19937 random(3);
    for (const std::size_t near : {1, 8128, 12'220, 32'764, 32'764 + 0xff00}) {
        for (std::size_t length = near; length < near + 12; ++length) {
            const std::size_t start = length % 2 == 0 ? 0 : random() % 20'000;
            Bytes data(length);
            for (std::uint8_t& byte : data) byte = random();
            for (const std::size_t kept : {length, (length + 2) / 3}) {
                const ByteView share = ByteView(data).first(kept);
                Bytes file(view::padded_bytes(start, length));
                ASSERT_EQ((start + file.size()) % view::kKernelUnit, 0U);
                for (std::size_t at = 0; at < file.size();) {
                    const std::size_t count = std::min<std::size_t>(1 + random() % 9000, file.size() - at);
                    at += view::read_padded(share, length, start, at, MutableBytes(file).subspan(at, count));
                }
                ASSERT_NE(load<std::uint32_t>(&file[file.size() - 4]), 0U);
                file.insert(file.end(), alignment::kBgzfEndBlock.begin(), alignment::kBgzfEndBlock.end());
                write_file(folder.path("x.gz"), file);
                ASSERT_TRUE(std::ranges::equal(inflate_file(folder.path("x.gz")), share)) << length << ", " << kept;
            }
        }
    }
}

TEST(View, DecodesOnlyWhatIsReadAndKeepsOnlyWhatFits) {
    const Bytes archive = paged(sample(20'000, 2), 20'000);
    const auto file = view_of(archive);
    const view::Layout& layout = file->layout();
    ASSERT_GT(layout.pages(), 80U);
    view::PageCache cache({.bytes = 200'000, .workers = 2, .readers_decode = false});
    view::Reader reader(file, cache);
    Bytes piece(28);
    reader.read(0, piece);
    reader.read(layout.file_bytes() - piece.size(), piece);
    EXPECT_EQ(cache.usage().decoded, 0U);
    for (const int page : {7, 30, 7, 30}) reader.read(layout.start(page), piece);
    EXPECT_EQ(cache.usage().decoded, 2U);
    for (std::uint64_t page = 0; page < layout.pages(); page += 2) {
        reader.read(layout.start(page), piece);
        ASSERT_LE(cache.usage().bytes, 200'000U);
    }
    EXPECT_GT(cache.usage().bytes, 150'000U);
}

TEST(View, TheKernelsReadingAheadIsNotTakenForAScan) {
    const Bytes archive = paged(sample(20'000, 2), 20'000);
    const auto file = view_of(archive);
    view::PageCache cache({.bytes = 100 << 20, .workers = 2});
    view::Reader reader(file, cache, {.in_order = false});
    std::size_t bytes = 0;
    for (const int page : {7, 8, 9}) bytes += reader.page(page)->records.size();
    EXPECT_EQ(cache.usage().bytes, bytes);
    bytes += reader.page(10)->records.size();
    EXPECT_GT(cache.usage().bytes, bytes);
}

TEST(View, AScanDecodesEachPageOnceAndLeavesTheCacheToOthers) {
    const Bytes archive = paged(sample(20'000, 2), 20'000);
    const auto file = view_of(archive);
    view::PageCache cache({.bytes = 100 << 20, .workers = 3});
    const std::uint64_t end = file->layout().start(50);
    Bytes bytes(end);
    view::Reader(file, cache, {.end = end}).read(0, bytes);
    EXPECT_EQ(cache.usage().decoded, 50U);
    EXPECT_LT(cache.usage().bytes, 100'000U);
}

TEST(View, DamageFailsEveryReadOfItsPageAndNoOther) {
    const Bytes sound = paged(sample(20'000, 2), 20'000);
    const Bytes whole = read_all(view_of(sound));
    std::vector<Bytes> frames = split_frames(sound);
    frames[4].back() ^= 1;
    const Bytes archive = join(frames);
    const auto file = view_of(archive);
    view::PageCache cache({.bytes = 1 << 20, .workers = 2});
    view::Reader reader(file, cache);
    std::vector<std::uint64_t> failed;
    for (std::uint64_t turn = 0; turn < 2 * file->layout().pages(); ++turn) {
        const std::uint64_t page = turn / 2;
        Bytes bytes(file->layout().start(page + 1) - file->layout().start(page));
        try {
            reader.read(file->layout().start(page), bytes);
            ASSERT_TRUE(std::equal(bytes.begin(), bytes.end(), &whole[file->layout().start(page)]));
        } catch (const Error& error) {
            EXPECT_EQ(error.kind(), ErrorKind::corrupt);
            failed.push_back(page);
        }
    }
    ASSERT_EQ(failed.size(), 2U);
    EXPECT_EQ(failed[0], failed[1]);
}

TEST(View, HasTheIndexesThatCanDescribeIt) {
    const auto indexes = [](const Bytes& header, const std::vector<Read>& reads) {
        const Bytes archive = compress(join({header, bam_records(reads)}));
        const auto file = view_of(archive);
        return std::pair(file->has_index(IndexKind::bai), file->has_index(IndexKind::csi));
    };
    EXPECT_EQ(indexes(header_of(1 << 29), {{0, 8}, {0, (1 << 29) - 20}}), std::pair(true, true));
    EXPECT_EQ(indexes(header_of(1 << 29), {{0, 8}, {0, (1 << 29) - 19}}), std::pair(false, true));
    EXPECT_EQ(indexes(header_of((1 << 29) + 1), {{0, 8}}), std::pair(false, true));
    EXPECT_EQ(indexes(header_of(100), {{0, 9}, {0, 8}}), std::pair(false, false));
}

// The file and one of its indexes, written out and opened by htslib.
class Queries {
public:
    Queries(const std::vector<Read>& reads, std::size_t page_bytes, IndexKind kind, std::uint32_t length)
        : archive_(paged(join({header_of(length), bam_records(reads)}), page_bytes)), view_(view_of(archive_)) {
        write_file(folder_.path("x.bam"), read_all(view_));
        write_file(folder_.path("index"), view_->make_index(kind).view());
        file_ = sam_open(folder_.path("x.bam").c_str(), "r");
        header_ = sam_hdr_read(file_);
        index_ = sam_index_load2(file_, "x.bam", folder_.path("index").c_str());
    }
    Queries(const Queries&) = delete;
    Queries& operator=(const Queries&) = delete;

    ~Queries() {
        bam_destroy1(record_);
        hts_idx_destroy(index_);
        sam_hdr_destroy(header_);
        sam_close(file_);
    }

    struct Found {
        std::vector<std::size_t> serials;
        std::set<std::uint64_t> useful;  // the pages of those records
        std::set<std::uint64_t> read;    // the pages that htslib went through
    };

    Found find(int reference, hts_pos_t begin, hts_pos_t end) {
        Found found;
        const view::Layout& layout = view_->layout();
        const auto last_page = [&] {
            const std::uint64_t offset = bgzf_tell(file_->fp.bgzf);
            return layout.page_at((offset >> 16) - ((offset & 0xffff) == 0 ? 1 : 0));
        };
        hts_itr_t* iterator = sam_itr_queryi(index_, reference, begin, end);
        while (sam_itr_next(file_, iterator, record_) >= 0) {
            found.serials.push_back(std::stoul(bam_get_qname(record_) + 1));
            found.useful.insert(last_page());
        }
        for (int i = 0; i <= iterator->i; ++i) {
            const std::uint64_t last = i == iterator->i ? last_page() : layout.page_at((iterator->off[i].v >> 16) - 1);
            for (auto page = layout.page_at(iterator->off[i].u >> 16); page <= last; ++page) found.read.insert(page);
        }
        hts_itr_destroy(iterator);
        return found;
    }

private:
    const TemporaryFolder folder_;
    const Bytes archive_;
    const std::shared_ptr<const view::BamFile> view_;
    samFile* file_ = nullptr;
    sam_hdr_t* header_ = nullptr;
    hts_idx_t* index_ = nullptr;
    bam1_t* record_ = bam_init1();
};

std::vector<std::size_t> overlapping(const std::vector<Read>& reads, int reference, hts_pos_t begin, hts_pos_t end) {
    std::vector<std::size_t> serials;
    for (std::size_t i = 0; i < reads.size(); ++i) {
        if (reads[i].reference == reference && reads[i].position < end && reads[i].end() > begin) serials.push_back(i);
    }
    return serials;
}

class Indexes : public testing::TestWithParam<IndexKind> {};

TEST_P(Indexes, FindEveryRecordAtAnyScale) {
    std::mt19937 random(2);
    for (const std::int32_t scale : {1, 40, 900, 20'000}) {
        std::vector<Read> reads = sorted_reads(3000, 4, scale);
        for (Read& read : reads) {
            if (read.reference < 0) continue;
            read.position *= scale;
            read.intron *= scale * (random() % 4 == 0 ? 4 : 1);
        }
        Queries queries(reads, scale == 40 ? 90'000 : 2500, GetParam(), 5'000'000);  // which some reads overrun
        for (int i = 0; i < 400; ++i) {
            const Read& near = reads[random() % 2800];
            const hts_pos_t begin = std::max<hts_pos_t>(0, (i % 2 == 0 ? near.position : near.end()) - random() % 2);
            const hts_pos_t end = i % 50 == 0 ? HTS_POS_MAX : begin + 1 + (i % 3 == 0 ? random() % (900 * scale) : 0);
            ASSERT_EQ(queries.find(near.reference, begin, end).serials, overlapping(reads, near.reference, begin, end))
                << "scale " << scale << ", " << near.reference << ':' << begin << '-' << end;
        }
    }
}

// A page spans about 60 kb here. A query may read the page on either side of those that it needs.
TEST_P(Indexes, ALongReadDoesNotPullInThePagesThatItSpans) {
    std::vector<Read> reads(12'000);
    for (std::int32_t i = 0; i < 12'000; ++i) reads[i].position = 2003 * i;
    reads[40].intron = 20'000'000;
    reads[5000].intron = 3'000'000;
    Queries queries(reads, 2500, GetParam(), 25'000'000);
    std::size_t wasted = 0;
    constexpr std::size_t kQueries = 500;
    for (std::size_t i = 0; i < kQueries; ++i) {
        const hts_pos_t begin = reads[23 * i + 100].position;
        const Queries::Found found = queries.find(0, begin, begin + 10);
        ASSERT_EQ(found.serials, overlapping(reads, 0, begin, begin + 10));
        ASSERT_TRUE(std::ranges::includes(found.read, found.useful));
        ASSERT_LE(found.read.size(), found.useful.size() + 2) << begin;
        wasted += found.read.size() - found.useful.size();
    }
    EXPECT_LT(wasted, kQueries / 4);
}

INSTANTIATE_TEST_SUITE_P(Both, Indexes, testing::Values(IndexKind::bai, IndexKind::csi));

}  // namespace
}  // namespace ransack::test
