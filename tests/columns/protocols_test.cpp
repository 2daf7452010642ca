// The models for particular instruments and protocols.
#include "columns/protocols.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>

#include "columns/slices.hpp"
#include "support/errors.hpp"

namespace ransack::test {
namespace {

struct Kind {
    const char* name;
    std::vector<Alignment> (*make)(std::uint64_t seed);
    // Bits a record. Each bound is a little above what chance puts in the records, and below the cost with no model.
    std::map<std::string, double> most_bits;
};

void PrintTo(const Kind& kind, std::ostream* out) { *out << kind.name; }

std::vector<Kind> kinds() {
    return {
        {"Multimapped", [](std::uint64_t seed) { return multimapped_pairs(300, seed); }, {{"QUAL", 45}}},
        {"Recalibrated",
         [](std::uint64_t seed) { return recalibrated_reads(1500, 1, seed); },
         {{"QUAL", 72}, {"OQ:Z", 0.2}}},
        {"RecalibratedFinely",
         [](std::uint64_t seed) { return recalibrated_reads(1500, 4, seed); },
         {{"QUAL", 82}, {"OQ:Z", 0.2}}},
        {"TiledInFours", [](std::uint64_t seed) { return tiled_reads(1200, 4, seed); }, {{"QUAL", 85}}},
        {"TiledInPairs", [](std::uint64_t seed) { return tiled_reads(1200, 8, seed); }, {{"QUAL", 88}}},
        {"Tiled", [](std::uint64_t seed) { return tiled_reads(1200, 16, seed); }, {{"QUAL", 130}}},
        {"Amplicons", [](std::uint64_t seed) { return amplicons(1000, seed); }, {{"SEQ", 27}}},
        {"Bisulfite",
         [](std::uint64_t seed) { return bisulfite_reads(400, seed); },
         {{"SEQ", 32}, {"MD:Z", 0.5}, {"XM:Z", 3}}},
        {"Ultima",
         [](std::uint64_t seed) { return ultima_reads(200, seed); },
         {{"QUAL", 380}, {"tp:B", 300}, {"t0:Z", 185}, {"bi:Z", 1}}},
        {"IonTorrent", [](std::uint64_t seed) { return ion_torrent_reads(60, 100, seed); }, {{"FZ:B", 1350}}},
        {"IonTorrentMeasured", [](std::uint64_t seed) { return ion_torrent_reads(60, 256, seed); }, {{"FZ:B", 1350}}},
        {"Moves", [](std::uint64_t seed) { return reads_with_moves(40, seed); }, {{"mv:B", 40}}},
        {"SplitReads", [](std::uint64_t seed) { return split_reads(300, seed); }, {{"SA:Z", 5}}},
        {"Binned", [](std::uint64_t seed) { return binned_reads(1000, 6, 4, seed); }, {{"QUAL", 35}}},
        {"Hits", [](std::uint64_t seed) { return reads_with_hits(400, seed); }, {{"TX:Z", 4}, {"OA:Z", 2}}},
    };
}

class Protocol : public testing::TestWithParam<Kind> {};

INSTANTIATE_TEST_SUITE_P(Kinds, Protocol, testing::ValuesIn(kinds()), [](const auto& test) { return test.param.name; });

TEST_P(Protocol, CostsLittleMoreThanChance) {
    const std::vector<Alignment> reads = GetParam().make(1);
    const auto usage = describe_slice(encode_slice(bam_bytes(reads), 1));
    for (const auto& [name, most] : GetParam().most_bits) {
        const auto column = std::ranges::find(usage, name, &columns::ColumnUsage::column);
        ASSERT_NE(column, usage.end()) << name;
        EXPECT_LT(8.0 * static_cast<double>(column->coded_bytes) / static_cast<double>(reads.size()), most) << name;
    }
}

TEST_P(Protocol, ComesBackWhateverThePagesAndTheLies) {
    std::uint64_t seed = 0;
    for (const std::uint32_t odds : {1'000'000, 300, 30, 3}) {
        for (const std::size_t pages : {std::size_t{1}, std::size_t{7}, kRecordAPage}) {
            ++seed;
            const Bytes records = bam_bytes(spoilt(GetParam().make(seed), odds, seed));
            ASSERT_TRUE(decode_slice(encode_slice(records, pages)) == records) << "seed " << seed;
        }
    }
}

// Each must ask for the columns that it depends on.
TEST_P(Protocol, QualitiesAndEachTagComeAlone) {
    const Bytes records = bam_bytes(GetParam().make(2));
    const CodedSlice slice = encode_slice(records, 3);
    const auto expect_alone = [&](const Selection& selection, auto part_of) {
        const Bytes selected = decode_slice(slice, selection);
        for (std::size_t at = 0, own = 0; at < records.size();) {
            const columns::Record whole(&records[at]);
            const columns::Record part(&selected.at(own));
            const ByteView wanted = part_of(part);
            const ByteView all = part_of(whole);
            ASSERT_TRUE(wanted.empty() ||
                        std::search(all.begin(), all.end(), wanted.begin(), wanted.end()) != all.end());
            at += whole.size();
            own += part.size();
        }
    };
    expect_alone({kFieldQual, {}}, [](const columns::Record& it) { return ByteView(it.qualities(), it.length()); });
    for (const auto& [name, most] : GetParam().most_bits) {
        if (name.find(':') == std::string::npos) continue;
        expect_alone({0, {name.substr(0, 2)}}, [](const columns::Record& it) { return it.tags(); });
    }
}

TEST_P(Protocol, DamageGivesAnErrorOrRecordsOfTheRightSize) {
    const Bytes records = bam_bytes(GetParam().make(3));
    const CodedSlice slice = encode_slice(records, 2);
    Dice dice(4);
    int errors = 0;
    for (int trial = 0; trial < 120; ++trial) {
        CodedSlice damaged = slice;
        // Headers and tables come last in the shared bytes, after the slice's bases.
        Bytes& bytes = trial % 3 == 0 ? damaged.pages[0].bytes : damaged.shared;
        bytes[bytes.size() - 1 - dice.skewed(bytes.size())] ^= static_cast<std::uint8_t>(1 + dice.skewed(255));
        std::size_t size = records.size();
        errors += error_of([&] { size = decode_slice(damaged).size(); }).has_value() ? 1 : 0;
        ASSERT_EQ(size, records.size());
    }
    EXPECT_GT(errors, 10);
}

}  // namespace
}  // namespace ransack::test
