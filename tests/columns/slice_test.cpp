#include <gtest/gtest.h>

#include <algorithm>
#include <map>

#include "columns/directory.hpp"
#include "columns/record.hpp"
#include "columns/simulate.hpp"
#include "columns/slices.hpp"
#include "support/errors.hpp"
#include "support/kernels.hpp"

namespace ransack::test {
namespace {

using columns::Record;

bool round_trips(const Bytes& records) { return decode_slice(encode_slice(records), records.size()) == records; }

// Coded bits for each record, by column.
std::map<std::string, double> bits_a_record(const std::vector<Alignment>& reads) {
    std::map<std::string, double> bits;
    for (const columns::ColumnUsage& usage : columns::describe_slice(encode_slice(bam_bytes(reads)))) {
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
            return a.length() == b.length() && std::equal(a.cigar(), a.packed_bases(), b.cigar(), b.packed_bases());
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

TEST(Slice, EveryKindComesBackFromTheSameBytesOnEveryKernel) {
    for (const Bytes& records :
         {bam_bytes(sorted_pairs(1500, 1)), bam_bytes(barcoded_by_name(700, 2)), bam_bytes(long_reads(10, 3))}) {
        const Bytes expected = encode_slice(records);
        on_every_kernel([&] {
            EXPECT_TRUE(encode_slice(records) == expected);
            EXPECT_TRUE(decode_slice(expected, records.size()) == records);
        });
    }
}

TEST(Slice, RecordsThatLieComeBack) {
    for (std::uint64_t seed = 0; seed < 120; ++seed) {
        ASSERT_TRUE(round_trips(bam_bytes(lying_records(seed % 30 == 7 ? 700 : 1 + seed % 40, seed))))
            << "seed " << seed;
    }
}

TEST(Slice, DoesNotDependOnWhatFollowsItsRecordsOrCameBefore) {
    const Bytes records = bam_bytes(lying_records(600, 11));
    const Bytes expected = encode_slice(records);
    for (const int filler : {0, int{'7'}, 0xff}) {
        Bytes padded = records;
        padded.resize(records.size() + Buffer::kSlack, static_cast<std::uint8_t>(filler));
        Buffer body;
        columns::SliceEncoder().encode(ByteView(padded).first(records.size()), body);
        EXPECT_TRUE(std::ranges::equal(body.view(), expected));
    }
}

TEST(Slice, ExtremeRecordsComeBack) {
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

TEST(Slice, WhatFollowsFromSideInformationCostsLittle) {
    const Bytes records = bam_bytes(correlated_pairs(2000, 1));
    EXPECT_TRUE(round_trips(records));
    const auto pairs = bits_a_record(correlated_pairs(2000, 1));
    for (const char* column : {"h0:A", "h2:A", "h3:A", "h4:A", "h5:A", "h7:A", "cp:i"})
        EXPECT_LT(pairs.at(column), 0.6) << column;

    EXPECT_TRUE(round_trips(bam_bytes(correlated_bases(100, 1))));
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

TEST(Slice, UsageAddsUp) {
    const Bytes records = bam_bytes(lying_records(100, 1));
    const Bytes body = encode_slice(records);
    std::uint64_t raw = 0;
    std::uint64_t coded = 0;
    for (const columns::ColumnUsage& usage : columns::describe_slice(body)) {
        raw += usage.raw_bytes;
        coded += usage.coded_bytes;
    }
    EXPECT_EQ(raw, records.size());
    EXPECT_EQ(coded, body.size());
}

TEST(Selection, EachFieldAloneIsRight) {
    for (const Bytes& records : {bam_bytes(sorted_pairs(1200, 4)), bam_bytes(lying_records(600, 9))}) {
        const Bytes body = encode_slice(records);
        for (std::uint32_t field = 1; field < kFieldAll; field *= 2) {
            const Bytes part = decode_slice(body, records.size(), {field, {}});
            const auto same = [&](const Record& a, const Record& b) {
                return b.well_formed() && agree(a, b, Field{field});
            };
            EXPECT_TRUE(std::ranges::equal(records_in(records), records_in(part), same)) << "field " << field;
        }
    }
}

TEST(Selection, ATagComesAloneThoughItDependsOnOthers) {
    std::vector<Alignment> reads = barcoded_by_name(600, 6);
    const Bytes records = bam_bytes(reads);
    const Bytes part = decode_slice(encode_slice(records), records.size(), {0, {"CB"}});
    const std::vector<Record> found = records_in(part);
    ASSERT_EQ(found.size(), reads.size());
    for (std::size_t n = 0; n < reads.size(); ++n) {
        ASSERT_EQ(std::string(found[n].tags().begin(), found[n].tags().end()),
                  reads[n].tags.substr(reads[n].tags.find("CBZ"), 22));
    }
}

TEST(Selection, ColumnsThatAreNotNeededAreNotRead) {
    const Bytes records = bam_bytes(sorted_pairs(1200, 4));
    Bytes body = encode_slice(records);
    const Selection selection{kFieldFlag | kFieldMapq, {}};
    const Bytes expected = decode_slice(body, records.size(), selection);
    const ByteView bases = columns::read_directory(body).columns[static_cast<int>(columns::ColumnId::seq)].payload;
    std::fill(body.begin() + (bases.data() - body.data()), body.end(), 0xee);
    EXPECT_TRUE(decode_slice(body, records.size(), selection) == expected);
    EXPECT_TRUE(error_of([&] { decode_slice(body, records.size()); }).has_value());
}

// The container's checksums catch wrong records. A body alone only has to stay within bounds.
TEST(Damage, GivesAnErrorOrWellFormedRecordsOfTheRightSize) {
    Dice dice(12);
    int errors = 0;
    for (const Bytes& records :
         {bam_bytes(sorted_pairs(60, 1)), bam_bytes(lying_records(30, 3)), bam_bytes(long_reads(2, 3))}) {
        const Bytes body = encode_slice(records);
        for (int trial = 0; trial < 400; ++trial) {
            Bytes damaged = body;
            damaged[dice.below(body.size())] ^= static_cast<std::uint8_t>(1 + dice.skewed(255));
            Bytes decoded = records;
            errors += error_of([&] { decoded = decode_slice(damaged, records.size()); }).has_value() ? 1 : 0;
            ASSERT_EQ(decoded.size(), records.size());
            ASSERT_TRUE(std::ranges::all_of(records_in(decoded), &Record::well_formed));
        }
        EXPECT_EQ(error_of([&] { decode_slice(ByteView(body).first(body.size() - 1), records.size()); }),
                  ErrorKind::truncated);
        EXPECT_EQ(error_of([&] { decode_slice(body, records.size() + 1); }), ErrorKind::corrupt);
    }
    EXPECT_GT(errors, 600);
}

TEST(Damage, AnUnknownColumnModelOrFormAsksForANewerRelease) {
    const Bytes records = bam_bytes({Alignment()});
    const Bytes body = encode_slice(records);
    const ByteView flags = columns::read_directory(body).columns[static_cast<int>(columns::ColumnId::flag)].payload;
    for (const std::ptrdiff_t at : {std::ptrdiff_t{2}, std::ptrdiff_t{3}, flags.data() - body.data()}) {
        Bytes newer = body;
        newer[at] = 100;
        EXPECT_EQ(error_of([&] { decode_slice(newer, records.size()); }), ErrorKind::unsupported) << at;
    }
}

}  // namespace
}  // namespace ransack::test
