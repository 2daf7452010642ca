#include <gtest/gtest.h>

#include <algorithm>
#include <map>

#include "base/byte_reader.hpp"
#include "columns/directory.hpp"
#include "columns/record.hpp"
#include "columns/simulate.hpp"
#include "columns/slices.hpp"
#include "support/errors.hpp"
#include "support/kernels.hpp"

namespace ransack::test {
namespace {

using columns::Record;

constexpr std::size_t kFewPages = 5;

// The parameter is the number of pages.
class Paged : public testing::TestWithParam<std::size_t> {
protected:
    static CodedSlice encode(ByteView records) { return encode_slice(records, GetParam()); }
    static bool round_trips(const Bytes& records) { return decode_slice(encode(records)) == records; }
};

INSTANTIATE_TEST_SUITE_P(Pages, Paged, testing::Values(1, kFewPages, kRecordAPage), [](const auto& test) {
    return test.param == 1 ? "One" : test.param == kFewPages ? "Few" : "RecordEach";
});

// Coded bits for each record, by column.
std::map<std::string, double> bits_a_record(const std::vector<Alignment>& reads) {
    std::map<std::string, double> bits;
    for (const columns::ColumnUsage& usage : describe_slice(encode_slice(bam_bytes(reads), 1))) {
        bits[usage.column] = 8.0 * static_cast<double>(usage.coded_bytes) / static_cast<double>(reads.size());
    }
    return bits;
}

std::vector<Record> records_in(const Bytes& bytes) {
    std::vector<Record> records;
    for (std::size_t at = 0; at < bytes.size(); at += records.back().size()) records.emplace_back(&bytes[at]);
    return records;
}

bool agree(const Record& a, const Record& b, Field field) {
    switch (field) {
        case kFieldQname:
            return std::ranges::equal(a.name(), b.name());
        case kFieldFlag:
            return a.flag() == b.flag();
        case kFieldRname:
            return a.ref() == b.ref();
        case kFieldPos:
            return a.pos() == b.pos();
        case kFieldMapq:
            return a.mapq() == b.mapq();
        case kFieldCigar:
            return (b.length() == a.length() || b.length() == 0) &&
                   std::equal(a.cigar(), a.packed_bases(), b.cigar(), b.packed_bases());
        case kFieldRnext:
            return a.mate_ref() == b.mate_ref();
        case kFieldPnext:
            return a.mate_pos() == b.mate_pos();
        case kFieldTlen:
            return a.template_length() == b.template_length();
        case kFieldSeq:
            return std::equal(a.packed_bases(), a.qualities(), b.packed_bases(), b.qualities());
        case kFieldQual:
            return std::equal(a.qualities(), a.tags().data(), b.qualities(), b.tags().data());
        default:
            return std::ranges::equal(a.tags(), b.tags());
    }
}

TEST_P(Paged, EveryKindComesBackFromTheSameBytesOnEveryKernel) {
    for (const Bytes& records :
         {bam_bytes(sorted_pairs(1500, 1)), bam_bytes(barcoded_by_name(700, 2)), bam_bytes(long_reads(10, 3))}) {
        const CodedSlice expected = encode(records);
        on_every_kernel([&] {
            EXPECT_TRUE(encode(records) == expected);
            EXPECT_TRUE(decode_slice(expected) == records);
        });
    }
}

// Backwards, and each with shared bytes that no other page has used.
TEST_P(Paged, EachPageDecodesOnItsOwn) {
    for (const Bytes& records :
         {bam_bytes(sorted_pairs(400, 1)), bam_bytes(barcoded_by_name(150, 2)), bam_bytes(long_reads(10, 3)),
          bam_bytes(correlated_pairs(200, 4)), bam_bytes(correlated_bases(20, 5))}) {
        const CodedSlice slice = encode(records);
        ByteView rest = records;
        for (auto page = slice.pages.rbegin(); page != slice.pages.rend(); ++page) {
            columns::SharedPart shared(slice.shared, records.size(), true);
            ASSERT_TRUE(std::ranges::equal(decode_page(shared, *page), rest.last(page->raw_bytes)));
            rest = rest.first(rest.size() - page->raw_bytes);
        }
    }
}

TEST_P(Paged, RecordsThatLieComeBack) {
    for (std::uint64_t seed = 0; seed < 120; ++seed) {
        ASSERT_TRUE(round_trips(bam_bytes(lying_records(seed % 30 == 7 ? 700 : 1 + seed % 40, seed))))
            << "seed " << seed;
    }
}

TEST_P(Paged, DoesNotDependOnWhatFollowsItsRecordsOrCameBefore) {
    const Bytes records = bam_bytes(lying_records(600, 11));
    const CodedSlice expected = encode(records);
    for (const int filler : {0, int{'7'}, 0xff}) {
        Bytes padded = records;
        padded.resize(records.size() + Buffer::kSlack, static_cast<std::uint8_t>(filler));
        columns::SliceEncoder fresh;
        EXPECT_TRUE(encode_padded(fresh, ByteView(padded).first(records.size()), GetParam()) == expected);
    }
}

TEST_P(Paged, ExtremeRecordsComeBack) {
    Dice dice(5);
    std::vector<Alignment> reads(5);
    EXPECT_TRUE(round_trips(bam_bytes({reads[0]})));
    reads[1].name = std::string(254, '9');
    for (Alignment& read : std::span(reads).last(3)) {
        read.flag = 0;
        read.ref = 0;
        read.pos = 2147483000;
    }
    for (int n = 0; n < 65535; ++n) reads[2].op(1, n % 2 == 0 ? 'M' : 'D');
    reads[2].bases = dice.letters(32768);
    reads[3].cigar.assign(40, 0xfffffff3);
    reads[3].op(4, 'M');
    reads[3].bases = "ACGT";
    reads[4].bases = std::string(300000, 'A');
    reads[4].op(300000, 'X');
    EXPECT_TRUE(round_trips(bam_bytes(reads)));
    EXPECT_TRUE(round_trips(bam_bytes(std::vector<Alignment>(20000))));
}

TEST(Slice, WhatCanBeDerivedCostsAlmostNothing) {
    const auto pairs = bits_a_record(sorted_pairs(3000, 7));
    for (const char* column : {"NM:i", "XM:i", "RG:Z", "AS:i", "OM:i", "ln:i", "bin"})
        EXPECT_LT(pairs.at(column), 0.2) << column;
    // One mate in 25 is missing, and MD bears the sample's differences from the reference.
    for (const char* column : {"MC:Z", "MQ:i", "ms:i", "YS:i", "MD:Z"}) EXPECT_LT(pairs.at(column), 1.5) << column;
    EXPECT_LT(pairs.at("SEQ"), 25);    // 101 bases, at a depth of about 30
    EXPECT_LT(pairs.at("QNAME"), 16);  // 28 random bits a pair

    const auto cells = bits_a_record(barcoded_by_name(1500, 8));
    for (const char* column : {"CB:Z", "cc:Z", "bin"}) EXPECT_LT(cells.at(column), 0.2) << column;
    EXPECT_LT(cells.at("UR:Z"), 10.5);  // 20 random bits a pair
    EXPECT_LT(cells.at("n0:i"), 2.5);   // steps of 997, give or take 2
}

TEST_P(Paged, WhatFollowsFromSideInformationComesBack) {
    EXPECT_TRUE(round_trips(bam_bytes(correlated_pairs(2000, 1))));
    EXPECT_TRUE(round_trips(bam_bytes(correlated_bases(100, 1))));
}

TEST(Slice, WhatFollowsFromSideInformationCostsLittle) {
    const auto pairs = bits_a_record(correlated_pairs(2000, 1));
    for (const char* column : {"h0:A", "h2:A", "h3:A", "h4:A", "h5:A", "h7:A", "cp:i"})
        EXPECT_LT(pairs.at(column), 0.6) << column;

    const auto bases = bits_a_record(correlated_bases(100, 1));
    for (const char* column : {"pa:B", "pb:B", "pc:B", "pd:B", "pe:B", "pf:B", "BI:Z"})
        EXPECT_LT(bases.at(column) / 400, 0.25) << column;
}

TEST(Slice, UnalignedBasesTakeTwoBitsUnlessTheyRepeat) {
    Dice dice(9);
    std::vector<Alignment> reads(200);
    for (Alignment& read : reads) read.bases = dice.letters(500);
    EXPECT_NEAR(bits_a_record(reads).at("SEQ"), 1000, 10);
    for (std::size_t n = 100; n < 200; ++n) {
        reads[n].bases = n % 2 == 0 ? reads[n - 100].bases : reverse_complement(reads[n - 100].bases);
        reads[n].bases[300] = 'A';
    }
    EXPECT_LT(bits_a_record(reads).at("SEQ"), 560);
}

// Tables, names, barcodes and the consensus are kept once, so pages cost a fraction of what as many slices do.
TEST(Slice, PagesShareWhatSlicesWouldRepeat) {
    for (const std::vector<Alignment>& reads : {sorted_pairs(3000, 7), barcoded_by_name(1500, 8)}) {
        const std::size_t whole = encode_slice(bam_bytes(reads), 1).stored_bytes();
        const std::size_t paged = encode_slice(bam_bytes(reads), kFewPages).stored_bytes();
        std::size_t sliced = 0;
        for (std::size_t n = 0; n < kFewPages; ++n) {
            const auto part = std::span(reads).subspan(n * reads.size() / kFewPages, reads.size() / kFewPages);
            sliced += encode_slice(bam_bytes({part.begin(), part.end()}), 1).stored_bytes();
        }
        EXPECT_LT(paged, whole + (sliced - whole) / 2);
    }
}

TEST_P(Paged, UsageAddsUp) {
    const Bytes records = bam_bytes(lying_records(100, 1));
    const CodedSlice slice = encode(records);
    std::uint64_t raw = 0;
    std::uint64_t coded = 0;
    for (const columns::ColumnUsage& usage : describe_slice(slice)) {
        raw += usage.raw_bytes;
        coded += usage.coded_bytes;
    }
    EXPECT_EQ(raw, records.size());
    EXPECT_EQ(coded, slice.stored_bytes());
}

TEST_P(Paged, EachFieldAloneIsRight) {
    for (const Bytes& records : {bam_bytes(sorted_pairs(1200, 4)), bam_bytes(lying_records(600, 9))}) {
        const CodedSlice slice = encode(records);
        for (std::uint32_t field = 1; field < kFieldAll; field *= 2) {
            const Bytes part = decode_slice(slice, {field, {}});
            const auto same = [&](const Record& a, const Record& b) {
                return b.well_formed() && agree(a, b, Field{field});
            };
            EXPECT_TRUE(std::ranges::equal(records_in(records), records_in(part), same)) << "field " << field;
        }
    }
}

// htslib looks for the real CIGAR in a CG tag only if the first operation clips exactly l_seq bases.
TEST(Selection, AStandInCigarKeepsItsLength) {
    std::vector<Alignment> reads(2);
    for (Alignment& read : reads) read.bases = "ACGTACGT";
    reads[0].op(8, 'S');
    reads[0].op(100, 'N');
    reads[1].op(8, 'M');
    const Bytes part = decode_slice(encode_slice(bam_bytes(reads), 1), {kFieldCigar, {}});
    EXPECT_EQ(records_in(part).at(0).length(), 8U);
    EXPECT_EQ(records_in(part).at(1).length(), 0U);
}

TEST_P(Paged, ATagComesAloneThoughItDependsOnOthers) {
    std::vector<Alignment> reads = barcoded_by_name(600, 6);
    const Bytes records = bam_bytes(reads);
    const Bytes part = decode_slice(encode(records), {0, {"CB"}});
    const std::vector<Record> found = records_in(part);
    ASSERT_EQ(found.size(), reads.size());
    for (std::size_t n = 0; n < reads.size(); ++n) {
        ASSERT_EQ(std::string(found[n].tags().begin(), found[n].tags().end()),
                  reads[n].tags.substr(reads[n].tags.find("CBZ"), 22));
    }
}

std::ptrdiff_t start_of(const CodedSlice& slice, columns::ColumnId column) {
    return columns::read_directory(slice.shared, true).columns[static_cast<int>(column)].payload.data() -
           slice.shared.data();
}

// Spoils the shared bytes from SEQ on, and in each page what follows the first group.
TEST_P(Paged, ColumnsThatAreNotNeededAreNotRead) {
    CodedSlice slice = encode(bam_bytes(sorted_pairs(1200, 4)));
    const Selection selection{kFieldFlag | kFieldMapq, {}};
    const Bytes expected = decode_slice(slice, selection);
    std::fill(slice.shared.begin() + start_of(slice, columns::ColumnId::seq), slice.shared.end(), 0xee);
    for (CodedPage& page : slice.pages) {
        ByteReader in(page.bytes, "a page");
        for (bool first = true; !in.done(); first = false) {
            const std::size_t plain = in.varint();
            const ByteView group = in.take(plain + 2 * in.varint());
            if (!first) std::fill_n(page.bytes.begin() + (group.data() - page.bytes.data()), group.size(), 0xee);
        }
    }
    EXPECT_TRUE(decode_slice(slice, selection) == expected);
    EXPECT_TRUE(error_of([&] { decode_slice(slice); }).has_value());
}

// The shared bytes and the pages count as one run.
std::uint8_t& stored_byte(CodedSlice& slice, std::size_t at) {
    Bytes* part = &slice.shared;
    for (auto page = slice.pages.begin(); at >= part->size(); part = &page++->bytes) at -= part->size();
    return (*part)[at];
}

// The container's checksums catch wrong records. A slice alone only has to stay within bounds.
TEST_P(Paged, DamageGivesAnErrorOrWellFormedRecordsOfTheRightSize) {
    Dice dice(12);
    int errors = 0;
    for (const Bytes& records :
         {bam_bytes(sorted_pairs(60, 1)), bam_bytes(lying_records(30, 3)), bam_bytes(long_reads(2, 3))}) {
        const CodedSlice slice = encode(records);
        for (int trial = 0; trial < 400; ++trial) {
            CodedSlice damaged = slice;
            stored_byte(damaged, dice.below(slice.stored_bytes())) ^= static_cast<std::uint8_t>(1 + dice.skewed(255));
            Bytes decoded = records;
            errors += error_of([&] { decoded = decode_slice(damaged); }).has_value() ? 1 : 0;
            ASSERT_EQ(decoded.size(), records.size());
            ASSERT_TRUE(std::ranges::all_of(records_in(decoded), &Record::well_formed));
        }
        const auto error_after = [&](auto change) {
            CodedSlice changed = slice;
            change(changed);
            return error_of([&] { decode_slice(changed); });
        };
        EXPECT_EQ(error_after([](CodedSlice& it) { it.shared.pop_back(); }), ErrorKind::truncated);
        EXPECT_EQ(error_after([](CodedSlice& it) { it.pages.back().bytes.pop_back(); }), ErrorKind::truncated);
        EXPECT_EQ(error_after([](CodedSlice& it) { it.pages.back().bytes.push_back(0); }), ErrorKind::corrupt);
        EXPECT_EQ(error_after([](CodedSlice& it) { ++it.pages.back().raw_bytes; }), ErrorKind::corrupt);
        EXPECT_EQ(error_after([](CodedSlice& it) { it.pages.back().records = 0; }), ErrorKind::corrupt);
    }
    EXPECT_GT(errors, 600);
}

TEST(Damage, AnUnknownColumnModelOrFormAsksForANewerRelease) {
    const CodedSlice slice = encode_slice(bam_bytes({Alignment()}), 1);
    for (const std::ptrdiff_t at : {std::ptrdiff_t{2}, std::ptrdiff_t{3}, start_of(slice, columns::ColumnId::flag)}) {
        CodedSlice newer = slice;
        newer.shared[at] = 100;
        EXPECT_EQ(error_of([&] { decode_slice(newer); }), ErrorKind::unsupported) << at;
    }
}

// Else each of a damaged slice's pages would spend memory on the same list again.
TEST(Damage, ASharedListThatFailsIsTriedOnce) {
    columns::SharedLists lists(1000);
    const std::uint8_t stored = 0;
    int tries = 0;
    const auto make = [&](Arena&, columns::Budget&) -> int {
        ++tries;
        fail_truncated("a list");
    };
    for (int page = 0; page < 3; ++page) EXPECT_EQ(error_of([&] { lists.once(&stored, make); }), ErrorKind::truncated);
    EXPECT_EQ(tries, 1);
}

}  // namespace
}  // namespace ransack::test
