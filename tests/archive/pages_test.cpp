// Slices of several pages: where they are cut, what a region reads, and what damage costs.
#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "archive/fixtures.hpp"
#include "base/byte_reader.hpp"
#include "columns/record.hpp"
#include "support/errors.hpp"
#include "support/kernels.hpp"

namespace ransack::test {
namespace {

using archive::kHeadBytes;

// Offsets are in the archive.
struct Page {
    std::size_t slice_offset;
    std::size_t front_end;
    std::size_t offset;
    std::size_t bytes;
    std::size_t first_record;
    std::size_t records;
    std::size_t raw_bytes;
};

// As docs/format.md lays them out.
std::vector<Page> pages_of(ByteView archive) {
    std::vector<Page> pages;
    for (std::size_t at = 0, records = 0; at < archive.size();) {
        const archive::FrameHead head = archive::unseal_head(&archive[at]).value();
        if (head.kind == archive::kSliceFrame) {
            ByteReader in(archive.subspan(at + kHeadBytes), "a front");
            const std::size_t front_end = at + kHeadBytes + in.get<std::uint32_t>();
            for (std::size_t left = in.varint(), offset = front_end; left > 0; --left) {
                Page& page = pages.emplace_back(Page{at, front_end, offset, 0, records, in.varint(), in.varint()});
                offset += page.bytes = in.varint();
                records += page.records;
                in.take(16);
            }
        }
        at += head.frame_bytes();
    }
    return pages;
}

struct Paged {
    Paged(std::vector<Read> all, std::size_t slice_bytes, std::size_t page_bytes)
        : reads(std::move(all)),
          archive(compress(stream_of(reads), {.slice_bytes = slice_bytes}, {.page_bytes = page_bytes})),
          pages(pages_of(archive)) {}

    template <class Kept>
    [[nodiscard]] Bytes records_of_pages(Kept kept) const {
        std::vector<Bytes> records;
        for (const Page& page : pages) {
            for (std::size_t i = page.first_record; kept(page) && i < page.first_record + page.records; ++i) {
                records.push_back(bam_record(reads[i], i));
            }
        }
        return join(records);
    }

    std::vector<Read> reads;
    Bytes archive;
    std::vector<Page> pages;
};

std::vector<Read> spaced_reads(std::int32_t count) {
    std::vector<Read> reads(count);
    for (std::int32_t i = 0; i < count; ++i) reads[i].position = 100 * i;
    return reads;
}

TEST(Pages, AreCutByBytesAndALongRecordHasItsOwn) {
    std::vector<Read> reads(7);
    reads[3].bases = 5000;
    const Paged paged(reads, 0, 2 * bam_record({}, 0).size() + 1);
    std::vector<std::size_t> counts(paged.pages.size());
    std::ranges::transform(paged.pages, counts.begin(), &Page::records);
    EXPECT_EQ(counts, (std::vector<std::size_t>{2, 1, 1, 2, 1}));
    MemorySource source(paged.archive);
    ArchiveReader reader(source);
    EXPECT_EQ(reader.slice_count(), 1U);
    EXPECT_EQ(reader.page_count(), 5U);
    EXPECT_TRUE(std::ranges::equal(reader.slice(0), bam_records(reads)));
}

TEST(Pages, ByDefaultServeOnlyRecordsThatARegionCanFind) {
    const auto sizes = [](const std::vector<Read>& reads) {
        std::vector<std::size_t> quarters;  // of a MiB, rounded
        for (const Page& page : Paged(reads, 0, 0).pages) quarters.push_back((page.raw_bytes + (1 << 17)) >> 18);
        return quarters;
    };
    std::vector<Read> reads = spaced_reads(1480);
    for (Read& read : reads) read.bases = 1000;
    EXPECT_EQ(sizes(reads), (std::vector<std::size_t>{4, 5}));  // the short last page joins the one before
    std::swap(reads[10], reads[900]);
    EXPECT_EQ(sizes(reads).size(), 2U);
    std::shuffle(reads.begin(), reads.end(), std::mt19937(1));
    EXPECT_EQ(sizes(reads).size(), 1U);
    EXPECT_EQ(Paged(reads, 0, 1 << 20).pages.size(), 3U);
    std::ranges::fill(reads, Read{.reference = -1, .position = -1, .bases = 1000, .unmapped = true});
    EXPECT_EQ(sizes(reads).size(), 1U);
}

TEST(Pages, ASliceHasAtMostTheLimit) {
    const Paged paged(spaced_reads(4100), 0, 1);
    ASSERT_EQ(paged.pages.size(), 4100U);
    EXPECT_EQ(paged.pages[4095].slice_offset, paged.pages[0].slice_offset);
    EXPECT_GT(paged.pages[4096].slice_offset, paged.pages[0].slice_offset);
    MemorySource source(paged.archive);
    EXPECT_EQ(ArchiveReader(source).verify(2), 4100U);

    std::vector<Bytes> frames = split_frames(paged.archive);
    ++frames[1][kHeadBytes + archive::kFrontLengthBytes];
    forge(frames[1], [](archive::FrameHead&) {});
    const Bytes forged = join(frames);
    PipeSource pipe(forged);
    EXPECT_EQ(error_of([&] { decompress(pipe); }), ErrorKind::too_large);
}

TEST(Pages, AreTheSameForAnyThreadsPiecesAndKernel) {
    const Paged paged(sorted_reads(5000, 3, 2), 150'000, 20'000);
    const Bytes stream = stream_of(paged.reads);
    on_every_kernel([&] {
        for (const unsigned threads : {1, 2, 5}) {
            Bytes archive;
            MemorySink sink(archive);
            ArchiveWriter writer(sink, {threads, 150'000, threads == 2}, {.page_bytes = 20'000});
            PipeSource pieces(stream, 37 * threads * threads * threads);
            writer.write(pieces);
            writer.finish();
            EXPECT_TRUE(archive == paged.archive) << threads << " threads";
            both_ways(archive,
                      [&](Source& source) { EXPECT_TRUE(decompress(source, {.threads = threads}) == stream); });
        }
    });
}

// Half are at the first or last record of a page. All start on, or just beside, a record's first or last base.
std::vector<Region> random_regions(const Paged& paged, std::size_t count, std::mt19937& random) {
    std::vector<Region> regions;
    while (regions.size() < count) {
        const Page& page = paged.pages[random() % paged.pages.size()];
        const std::size_t within = random() % 2 == 0 ? random() % page.records : random() % 2 * (page.records - 1);
        const Read& near = paged.reads[page.first_record + within];
        const std::int64_t begin = (random() % 2 == 0 ? near.position : near.end()) - std::int64_t(random() % 2);
        regions.push_back({near.reference, begin, begin + 1 + (random() % 3 == 0 ? std::int64_t(random() % 2000) : 0)});
    }
    return regions;
}

TEST(Pages, GiveEachRegionsRecordsInTurnAndMerged) {
    std::mt19937 random(3);
    std::vector<Read> reads = sorted_reads(2500, 3, 3);
    for (const unsigned threads : {1, 3}) {
        if (threads == 3) std::shuffle(reads.begin() + 1000, reads.begin() + 1200, random);
        const Paged paged(reads, 30'000, 2500);
        MemorySource source(paged.archive);
        ArchiveReader reader(source);
        for (const std::size_t count : {1, 2, 3, 10, 30, 300}) {
            const ReadOptions options{.threads = threads, .regions = random_regions(paged, count, random)};
            std::vector<Bytes> in_turn;
            in_turn.reserve(count);
            for (const Region& region : options.regions) in_turn.push_back(overlapping(reads, {region}));
            EXPECT_TRUE(drain(reader.read(options)) == join(in_turn)) << count;
            const Bytes merged = overlapping(reads, options.regions);
            both_ways(paged.archive, [&](Source& any) {
                EXPECT_TRUE(drain(ArchiveReader(any).read_merged(options)) == merged) << count;
            });
        }
    }
}

TEST(Pages, ThatALongOrSplicedReadMerelySpansAreNotRead) {
    for (const Read& far : {Read{0, 10'000, 20, 85'000}, Read{0, 10'000, 85'000}}) {
        for (const std::size_t slice_bytes : {0, 20'000}) {
            std::vector<Read> reads = spaced_reads(1000);
            reads[100] = far;
            const Paged paged(reads, slice_bytes, 2000);
            const auto page_of = [&](std::size_t record) {
                return std::ranges::upper_bound(paged.pages, record, {}, &Page::first_record)[-1];
            };
            const Page first = page_of(100);
            const Page last = page_of(900);
            const auto front = [](const Page& page) { return page.front_end - page.slice_offset; };
            CountingSource source(paged.archive);
            ArchiveReader reader(source);
            source.bytes_read = 0;
            EXPECT_EQ(drain(reader.read({.regions = {{0, 90'000, 90'001}}})),
                      join({bam_record(far, 100), bam_record(reads[900], 900)}));
            EXPECT_EQ(source.bytes_read,
                      front(first) + first.bytes + last.bytes + (slice_bytes == 0 ? 0 : front(last)));
        }
    }
}

// Two slices of three pages.
Paged small_archive() { return {spaced_reads(18), 9 * bam_record({}, 10).size(), 3 * bam_record({}, 10).size()}; }

std::string page_loss(std::size_t number) {
    return "lost slice " + std::to_string(number / 3) + ", page " + std::to_string(number % 3) + " (records " +
           std::to_string(3 * number + 1) + '-' + std::to_string(3 * number + 3) + ", at byte ";
}

void expect_salvage(const Bytes& damaged, const Bytes& records, const std::string& loss) {
    both_ways(damaged, [&](Source& source) {
        const Salvaged out = salvage(source);
        EXPECT_EQ(out.records, records);
        EXPECT_NE(out.losses.find(loss), std::string::npos) << out.losses;
    });
}

TEST(Damage, AChangedByteIsCaughtAndCostsItsPageUnlessItIsInTheFront) {
    const Paged paged = small_archive();
    ASSERT_EQ(paged.pages.size(), 6U);
    for (std::size_t at = paged.pages[0].slice_offset; at < paged.pages[5].offset + paged.pages[5].bytes; ++at) {
        SCOPED_TRACE(at);
        Bytes damaged = paged.archive;
        damaged[at] ^= 1 << at % 8;
        both_ways(damaged, [](Source& source) { EXPECT_TRUE(error_of([&] { ArchiveReader(source).info(); })); });
        const auto in_page = [&](const Page& page) { return at - page.offset < page.bytes; };
        const auto hit = [&](const Page& page) {
            return in_page(page) || (at >= page.slice_offset && at < page.front_end);
        };
        for (const Page& page : paged.pages) {
            MemorySource source(damaged);
            const std::int64_t position = paged.reads[page.first_record].position;
            const ReadOptions one_field{.selection = {kFieldMapq, {}}, .regions = {{0, position, position + 1}}};
            EXPECT_EQ(error_of([&] { drain(ArchiveReader(source).read(one_field)); }).has_value(), hit(page));
        }
        const std::size_t number = std::ranges::find_if(paged.pages, hit) - paged.pages.begin();
        expect_salvage(
            damaged, paged.records_of_pages(std::not_fn(hit)),
            in_page(paged.pages[number]) ? page_loss(number) : "lost slice " + std::to_string(number / 3) + ':');
    }
}

TEST(Damage, ACutKeepsEveryPageBeforeIt) {
    const Paged paged = small_archive();
    for (std::size_t size = paged.pages[0].slice_offset; size < paged.archive.size(); ++size) {
        SCOPED_TRACE(size);
        const Bytes cut(paged.archive.data(), paged.archive.data() + size);
        both_ways(cut, [](Source& source) { EXPECT_EQ(error_of([&] { decompress(source); }), ErrorKind::truncated); });
        const auto whole = [&](const Page& page) { return page.offset + page.bytes <= size; };
        const std::size_t next = std::ranges::count_if(paged.pages, whole);
        const bool listed = next < paged.pages.size() && size >= paged.pages[next].front_end;
        expect_salvage(cut, paged.records_of_pages(whole), listed ? page_loss(next) : "lost the index");
    }
}

TEST(Damage, BytesMissingFromAPageCostOnlyTheRestOfItsSlice) {
    const Paged paged = small_archive();
    Bytes damaged = paged.archive;
    const auto second = damaged.begin() + static_cast<std::ptrdiff_t>(paged.pages[1].offset);
    damaged.erase(second + 2, second + 12);
    const auto kept = [](const Page& page) { return page.first_record < 3 || page.first_record >= 9; };
    expect_salvage(damaged, paged.records_of_pages(kept), page_loss(2));
}

TEST(Forgery, PagesMustAddUpToTheirSlice) {
    const Paged paged = small_archive();
    constexpr std::size_t kFirstPage = kHeadBytes + archive::kFrontLengthBytes + 1;
    // The front's length, the number of pages, and the first page's records, raw bytes and stored bytes.
    for (const std::size_t at : {kHeadBytes, kFirstPage - 1, kFirstPage, kFirstPage + 1, kFirstPage + 3}) {
        for (const int change : {-1, 1}) {
            std::vector<Bytes> frames = split_frames(paged.archive);
            frames[1][at] += change;
            forge(frames[1], [](archive::FrameHead&) {});
            const Bytes forged = join({frames[0], frames[1]});
            PipeSource pipe(forged);
            const Salvaged out = salvage(pipe);
            EXPECT_EQ(out.records, Bytes()) << at;
            EXPECT_TRUE(out.losses.starts_with("lost slice 0 (records 1-9")) << out.losses;
        }
    }
}

Bytes with_attachments(const Bytes& stream) {
    Bytes archive;
    MemorySink sink(archive);
    ArchiveWriter writer(sink, {.slice_bytes = 2000}, {.page_bytes = 500});
    writer.attach('z', Bytes{1, 2, 3});
    writer.write(stream);
    writer.attach('a', {});
    for (const char refused : {'z', 'S', '{', '\0'}) {
        EXPECT_EQ(error_of([&] { writer.attach(refused, {}); }), ErrorKind::invalid_argument);
    }
    writer.finish();
    return archive;
}

TEST(Attachments, ComeBackAndLeaveTheRecordsAlone) {
    for (const std::int32_t count : {0, 100}) {
        const Bytes stream = stream_of(spaced_reads(count));
        const Bytes archive = with_attachments(stream);
        both_ways(archive, [&](Source& source) {
            ArchiveReader reader(source);
            EXPECT_EQ(reader.attachment('z').has_value(), reader.indexed());
            EXPECT_EQ(reader.verify(), static_cast<std::uint64_t>(count));
            EXPECT_TRUE(std::ranges::equal(reader.attachment('z').value(), Bytes{1, 2, 3}));
            EXPECT_TRUE(reader.attachment('a').value().empty());
            EXPECT_FALSE(reader.attachment('b'));
        });
        both_ways(archive, [&](Source& source) { EXPECT_EQ(decompress(source), stream); });
        both_ways(archive, [](Source& source) { EXPECT_EQ(salvage(source).losses, ""); });
    }
}

TEST(Attachments, AreCheckedLikeTheRestAndCostNoRecordsWhenDamaged) {
    const std::vector<Read> reads = spaced_reads(40);
    const Bytes archive = with_attachments(stream_of(reads));
    const Page last = pages_of(archive).back();
    const auto expect_caught = [&](const Bytes& damaged) {
        MemorySource file(damaged);
        EXPECT_TRUE(error_of([&] { ArchiveReader(file).attachment('z'); }));
        both_ways(damaged, [](Source& source) { EXPECT_TRUE(error_of([&] { ArchiveReader(source).verify(); })); });
        EXPECT_EQ(salvage(file).records, bam_records(reads));
    };
    std::vector<Bytes> frames = split_frames(archive);
    for (std::size_t at = last.offset + last.bytes; at < archive.size() - frames.back().size(); ++at) {
        SCOPED_TRACE(at);
        Bytes damaged = archive;
        damaged[at] ^= 1 << at % 8;
        expect_caught(damaged);
    }
    std::swap(frames.end()[-2], frames.end()[-3]);
    expect_caught(join(frames));
    frames.erase(frames.end() - 3);
    expect_caught(join(frames));
}

}  // namespace
}  // namespace ransack::test
