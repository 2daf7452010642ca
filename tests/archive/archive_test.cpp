// Writing and reading whole archives, their headers, and queries by region.
#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <thread>

#include "archive/fixtures.hpp"
#include "archive/header/bam_header.hpp"
#include "columns/record.hpp"
#include "support/errors.hpp"

namespace ransack::test {
namespace {

using namespace std::string_literals;

constexpr WriteOptions kSmallSlices{.slice_bytes = 4000};

TEST(Archive, RestoresTheStreamFromAFileAndFromAPipe) {
    for (const std::size_t count : {0, 1, 700}) {
        const Bytes stream = stream_of(sorted_reads(count, 3, 1));
        const Bytes archive = compress(stream, kSmallSlices);
        EXPECT_TRUE(is_archive(archive));
        EXPECT_FALSE(is_archive(stream));
        for (const unsigned threads : {1, 3}) {
            both_ways(archive, [&](Source& source) { EXPECT_EQ(decompress(source, {.threads = threads}), stream); });
            both_ways(archive, [&](Source& source) { EXPECT_EQ(ArchiveReader(source).verify(threads), count); });
        }
    }
}

TEST(Archive, IsTheSameForAnyThreadsAndPieces) {
    const Bytes stream = stream_of(sorted_reads(400, 3, 2));
    const Bytes expected = compress(stream, kSmallSlices);
    for (const unsigned threads : {0, 1, 2, 7}) {
        for (const std::size_t piece : {1, 37, 4001}) {
            Bytes archive;
            MemorySink sink(archive);
            ArchiveWriter writer(sink, {.threads = threads, .slice_bytes = 4000, .verify = threads == 2});
            PipeSource front(ByteView(stream).first(5000), piece);
            writer.write(front);
            for (std::size_t at = 5000; at < stream.size(); at += piece) {
                writer.write(ByteView(stream).subspan(at, std::min(piece, stream.size() - at)));
            }
            writer.finish();
            EXPECT_EQ(writer.records(), 400U);
            EXPECT_EQ(archive, expected) << threads << " threads, pieces of " << piece;
        }
    }
}

TEST(Archive, CutsSlicesByBytesAndGivesALongRecordItsOwn) {
    const Bytes small = bam_record({}, 0);
    const Bytes large = bam_record({.bases = 50'000}, 1);
    const Bytes stream = join({plain_header(1), small, small, small, large, large, small});
    const Bytes archive = compress(stream, {.slice_bytes = 2 * small.size()});
    MemorySource source(archive);
    ArchiveReader reader(source);
    const std::vector<Bytes> expected = {join({small, small}), small, large, large, small};
    ASSERT_EQ(reader.slice_count(), expected.size());
    for (const std::size_t number : {3, 0, 4, 1, 2}) {
        const ByteView records = reader.slice(number);
        EXPECT_EQ(Bytes(records.begin(), records.end()), expected[number]);
    }
    EXPECT_EQ(error_of([&] { reader.slice(5); }), ErrorKind::invalid_argument);
}

TEST(Archive, RefusesAStreamThatIsCutOrMalformed) {
    const Bytes header = plain_header(1);
    const Bytes stream = join({header, bam_record({}, 0)});
    for (std::size_t size = 0; size < stream.size(); ++size) {
        if (size == header.size()) continue;
        EXPECT_EQ(error_of([&] { compress(ByteView(stream).first(size)); }), ErrorKind::truncated) << size;
    }
    const auto with_field = [&](std::size_t at, std::uint32_t value) {
        Bytes changed = stream;
        store(&changed[at], value);
        return error_of([&] { compress(changed, {.threads = 2}); });
    };
    EXPECT_EQ(with_field(0, 0), ErrorKind::corrupt);
    EXPECT_EQ(with_field(4, 0x7fffffff), ErrorKind::too_large);
    EXPECT_EQ(with_field(header.size(), 31), ErrorKind::corrupt);
    EXPECT_EQ(with_field(header.size(), kMaxRecordBytes), ErrorKind::too_large);
    EXPECT_EQ(with_field(header.size() + 4, 1), ErrorKind::corrupt);
    EXPECT_EQ(with_field(header.size() + 20, 0xffffffff), ErrorKind::corrupt);
}

TEST(Archive, AWriterThatFailedCannotFinish) {
    struct FullDisk final : Sink {
        void write(ByteView) override {
            if (++writes == 2) throw Error(ErrorKind::io, "no space");
        }
        int writes = 0;
    } sink;
    ArchiveWriter writer(sink, kSmallSlices);
    EXPECT_EQ(error_of([&] { writer.write(stream_of(sorted_reads(300, 3, 3))); }), ErrorKind::io);
    EXPECT_EQ(error_of([&] { writer.finish(); }), ErrorKind::invalid_argument);
    EXPECT_EQ(sink.writes, 2);
}

TEST(Archive, TransformsOnTheWorkersAndKeepsTheOrder) {
    struct Mapqs final : RecordTransform {
        ByteView apply(ByteView records) override {
            EXPECT_NE(std::this_thread::get_id(), owner);
            out.clear();
            for (std::size_t at = 0; at < records.size(); at += columns::Record(&records[at]).size()) {
                out.push_back(columns::Record(&records[at]).mapq());
            }
            return out;
        }
        std::thread::id owner = std::this_thread::get_id();
        Bytes out;
    };
    const Bytes archive = compress(stream_of(sorted_reads(600, 3, 4)), kSmallSlices);
    MemorySource source(archive);
    ArchiveReader reader(source);
    const auto make = [] { return std::make_unique<Mapqs>(); };
    const Bytes mapqs = drain(reader.read({.threads = 4, .selection = {kFieldMapq, {}}, .make_transform = make}));
    ASSERT_EQ(mapqs.size(), 600U);
    for (std::size_t i = 0; i < mapqs.size(); ++i) EXPECT_EQ(mapqs[i], i % 61);
}

TEST(Archive, InfoAccountsForEveryByte) {
    const Bytes records = bam_records(sorted_reads(500, 3, 5));
    const Bytes archive = compress(join({plain_header(3), records}), kSmallSlices);
    both_ways(archive, [&](Source& source) {
        const ArchiveInfo info = ArchiveReader(source).info();
        std::uint64_t coded = info.header_coded_bytes + info.container_bytes;
        for (const ColumnInfo& column : info.columns) coded += column.coded_bytes;
        EXPECT_EQ(coded, archive.size());
        EXPECT_EQ(info.archive_bytes, archive.size());
        EXPECT_EQ(info.header_raw_bytes, plain_header(3).size());
        EXPECT_EQ(info.record_bytes, records.size());
        EXPECT_EQ(info.records, 500U);
        EXPECT_EQ(info.slices, split_frames(archive).size() - 2);
        EXPECT_TRUE(info.sorted);
    });
}

TEST(Header, ComesBackExactlyWhetherOrNotTheTextMatchesTheList) {
    const std::vector<Contig> contigs = {{"a\0"s, 5}, {"b\0"s, 4'000'000'000}};
    const std::string digest = "0123456789abcdef0123456789abcdef";
    const std::vector<std::string> texts = {
        "",
        "@SQ\tSN:a\tLN:5\n@SQ\tSN:b\tLN:4000000000",
        "@SQ\tSN:a\tLN:55\r\n@SQ\tSN:b\tLN:4000000000\n@SQ\tSN:c\tLN:1\n\0\0\0"s,
        "@SQ\tLN:5\tSN:a\n@CO\tx\n@SQ\tSN:b\tLN:4000000000\tAS:x\tM5:" + digest + "\tM5:" + digest + '\n',
        "@SQ\tSN:a\tLN:5\tM5:" + digest.substr(1) + "\n@SQ\tSN:b\tLN:4000000000\tM5:" + digest + "0",
        "@SQ\tSN:a\tLN:5\tM5:0123456789ABCDEF0123456789ABCDEF\n@SQ\tSN:b\tLN:4000000000\tM5:",
        "\1\n\2\tM5:\n\3\n\n\1@SQ\n\3@SQ\n@SQ\tSN:a\tLN:5\n@CO\tcaf\xc3\xa9 \xff\n\1",
    };
    std::vector<Bytes> headers = {bam_header("@SQ\tSN:a\tLN:5\n", {}), bam_header("", {{"a\0\0"s, 1}, {"b", 2}}),
                                  bam_header("@SQ\tSN:a\nb\tLN:1\n", {{"a\nb\0"s, 1}, {"\0"s, 0}})};
    for (const std::string& text : texts) headers.push_back(bam_header(text, contigs));
    for (const Bytes& header : headers) {
        both_ways(compress(header), [&](Source& source) { EXPECT_EQ(decompress(source), header); });
    }
}

TEST(Header, StoresTheReferencesOnceAndDigestsAsBytes) {
    std::mt19937 random(6);
    std::string text;
    std::vector<Contig> contigs;
    for (int id = 0; id < 1000; ++id) {
        contigs.push_back({std::to_string(random()) + '\0', static_cast<std::uint32_t>(random())});
        text += "@SQ\tSN:"s + contigs.back().field.c_str() + "\tLN:" + std::to_string(contigs.back().length) + "\tM5:";
        for (int digit = 0; digit < 32; ++digit) text += "0123456789abcdef"[random() % 16];
        text += '\n';
    }
    const std::size_t entropy = 1000 * (4 + 4 + 16);
    EXPECT_LT(compress(bam_header(text, contigs)).size(), entropy * 112 / 100);
    EXPECT_LT(compress(bam_header("", {})).size(), 180U);
}

TEST(Header, FindsReferencesByName) {
    std::vector<Contig> contigs;
    contigs.reserve(100);
    for (std::uint32_t id = 0; id < 100; ++id) contigs.push_back({std::to_string(id % 90) + '\0', id});
    const Bytes archive = compress(bam_header("@CO\thello\n", contigs));
    MemorySource source(archive);
    ArchiveReader reader(source);
    EXPECT_EQ(reader.reference_count(), 100);
    EXPECT_EQ(reader.reference(95).name, "5");
    EXPECT_EQ(reader.reference(95).length, 95U);
    for (std::int32_t id = 0; id < 90; ++id) {
        EXPECT_EQ(reader.find_reference(std::to_string(id)), id);
        EXPECT_EQ(reader.find_reference(std::to_string(id + 90)), std::nullopt);
    }
    EXPECT_EQ(error_of([&] { (void)reader.reference(100); }), ErrorKind::invalid_argument);
    EXPECT_EQ(reader.header_text(), "@CO\thello\n");
}

TEST(Regions, MatchAScanInAnyOrderOfRecords) {
    std::mt19937 random(7);
    std::vector<Read> reads = sorted_reads(1200, 3, 7);
    for (const std::size_t shuffled : {0, 40, 1200}) {
        std::shuffle(reads.end() - static_cast<std::ptrdiff_t>(shuffled), reads.end(), random);
        if (shuffled == 40) std::swap(reads[100], reads[300]);
        const Bytes archive = compress(stream_of(reads), kSmallSlices);
        MemorySource source(archive);
        ArchiveReader reader(source);
        EXPECT_EQ(reader.sorted(), shuffled == 0);

        std::vector<Region> regions = {{Region::kUnplaced}, {}, {1}};
        for (int i = 0; i < 40; ++i) {
            const Read& near = reads[random() % reads.size()];
            const std::int64_t begin = (i % 2 == 0 ? near.position - 1 : near.end() - 1) + random() % 2;
            regions.push_back({near.reference, begin, begin + 1 + (i % 3 == 0 ? std::int64_t(random() % 900) : 0)});
        }
        std::vector<Bytes> expected;
        expected.reserve(regions.size());
        for (const Region& region : regions) expected.push_back(overlapping(reads, {region}));
        EXPECT_EQ(drain(reader.read({.threads = 3, .regions = regions})), join(expected));

        PipeSource pipe(archive);
        ArchiveReader piped(pipe);
        EXPECT_EQ(error_of([&] { piped.read({.regions = regions}); }), ErrorKind::invalid_argument);
        EXPECT_EQ(drain(piped.read({.regions = {regions[3]}})), expected[3]);
        EXPECT_EQ(error_of([&] { piped.read(); }), ErrorKind::invalid_argument);
    }
}

TEST(Regions, ReadOnlyTheSlicesThatOverlapDespiteALongSplicedRead) {
    std::vector<Read> reads(1000);
    for (std::int32_t i = 0; i < 1000; ++i) reads[i].position = 100 * i;
    reads[0].intron = 200'000;
    const Bytes archive = compress(stream_of(reads), kSmallSlices);
    const std::vector<Bytes> frames = split_frames(archive);
    CountingSource source(archive);
    ArchiveReader reader(source);
    source.bytes_read = 0;
    const Region region{0, 99'900, 99'901};
    EXPECT_EQ(drain(reader.read({.regions = {region}})), join({bam_record(reads[0], 0), bam_record(reads[999], 999)}));
    EXPECT_EQ(source.bytes_read, frames[1].size() + frames[frames.size() - 2].size());
}

TEST(Index, CountsEachReferenceAndStaysSmallWhenUnsorted) {
    constexpr int kReferences = 2100;
    std::vector<Read> reads = sorted_reads(12'000, kReferences, 8);
    std::shuffle(reads.begin(), reads.end(), std::mt19937(8));
    std::vector<RecordCounts> expected(kReferences + 1);
    for (const Read& read : reads)
        ++(read.unmapped ? expected[read.reference + 1].unmapped : expected[read.reference + 1].mapped);
    const Bytes archive = compress(stream_of(reads, kReferences), {.slice_bytes = 100'000});
    MemorySource source(archive);
    ArchiveReader reader(source);
    for (std::int32_t id = Region::kUnplaced; id < kReferences; ++id) {
        EXPECT_EQ(reader.counts(id).mapped, expected[id + 1].mapped);
        EXPECT_EQ(reader.counts(id).unmapped, expected[id + 1].unmapped);
    }
    const RecordCounts total = reader.counts(Region::kEverything);
    EXPECT_EQ(total.mapped + total.unmapped, reads.size());
    EXPECT_LT(split_frames(archive).back().size(), 100 + 30 * reader.slice_count() + kReferences);
}

TEST(Index, SeesDisorderAtTheEdgeOfASlice) {
    const auto sorted = [](const std::vector<Read>& reads) {
        const Bytes archive = compress(stream_of(reads), {.slice_bytes = 1});
        MemorySource source(archive);
        return ArchiveReader(source).sorted();
    };
    EXPECT_TRUE(sorted({{0, 9}, {0, 9}, {2, 1}, {-1, 7}, {-1, -1}}));
    EXPECT_FALSE(sorted({{0, 9}, {0, 8}}));
    EXPECT_FALSE(sorted({{1, 1}, {0, 2}}));
    EXPECT_FALSE(sorted({{0, 1}, {1, 2}, {0, 3}}));
    EXPECT_FALSE(sorted({{-1, -1}, {0, 2}}));
}

}  // namespace
}  // namespace ransack::test
