// Archives of format 2, which every later release must open. test-data/archive-v2/README.md says what they hold.
#include <gtest/gtest.h>
#include <zlib.h>

#include <algorithm>
#include <set>

#include "columns/goldens.hpp"
#include "columns/record.hpp"
#include "ransack/archive.hpp"
#include "support/kernels.hpp"
#include "support/shared.hpp"

namespace ransack::test {
namespace {

std::filesystem::path in_folder(const std::string& name) { return kTestData / "archive-v2" / name; }

std::vector<Golden> listed_archives() { return goldens_in(in_folder("")); }

struct Opened {
    explicit Opened(const Golden& listed, const OpenOptions& options = {})
        : archive(read_file(in_folder(listed.name))), source(archive), reader(source, options) {
        reader.use_fasta(in_folder("reference.fa"));
    }

    Bytes read(const ReadOptions& options = {}) {
        Bytes records;
        Cursor cursor = reader.read(options);
        while (const std::optional<Batch> batch = cursor.next()) {
            records.insert(records.end(), batch->records.begin(), batch->records.end());
        }
        return records;
    }

    Bytes archive;
    MemorySource source;
    ArchiveReader reader;
};

std::vector<columns::Record> records_in(const Bytes& bytes) {
    std::vector<columns::Record> records;
    for (std::size_t at = 0; at < bytes.size(); at += records.back().size()) records.emplace_back(&bytes[at]);
    return records;
}

bool overlaps(const columns::Record& record, const Region& region) {
    return record.ref() == region.reference &&
           (region.reference == Region::kUnplaced || (record.pos() < region.end && record.end() > region.begin));
}

TEST(GoldenV2, EveryArchiveIsListed) {
    std::set<std::string> listed;
    std::set<std::string> found;
    for (const Golden& row : listed_archives()) listed.insert(row.name);
    for (const auto& entry : std::filesystem::directory_iterator(in_folder(""))) {
        if (entry.path().extension() == ".rsk") found.insert(entry.path().filename());
    }
    EXPECT_GE(found.size(), 43U);
    EXPECT_EQ(listed, found);
}

TEST(GoldenV2, ArchivesDecodeToTheirStreamsOnEveryKernel) {
    for (const Golden& listed : listed_archives()) {
        SCOPED_TRACE(listed.name);
        on_every_kernel([&] {
            Opened opened(listed);
            const ByteView header = opened.reader.header();
            const Bytes records = opened.read();
            const std::uint64_t crc = crc32_z(0, header.data(), header.size());
            EXPECT_EQ(header.size() + records.size(), listed.bytes);
            EXPECT_EQ(records.empty() ? crc : crc32_z(crc, records.data(), records.size()), listed.crc);
        });
    }
}

// The regions lie at the last record and at the middle one, so that a page is decoded without those before it.
TEST(GoldenV2, ArchivesGiveRegionsOnEveryKernel) {
    for (const Golden& listed : listed_archives()) {
        SCOPED_TRACE(listed.name);
        const Bytes all = Opened(listed).read();
        const std::vector<columns::Record> records = records_in(all);
        if (records.empty()) continue;
        std::vector<Region> regions;
        Bytes expected;
        for (const columns::Record& chosen : {records.back(), records[records.size() / 2]}) {
            const std::int64_t begin = std::max(chosen.pos(), 0);
            if (chosen.ref() < 0 && !regions.empty()) continue;
            regions.push_back(chosen.ref() < 0 ? Region{Region::kUnplaced} : Region{chosen.ref(), begin, begin + 50});
            for (const columns::Record& record : records) {
                if (!overlaps(record, regions.back())) continue;
                expected.insert(expected.end(), record.data(), record.data() + record.size());
            }
        }
        EXPECT_FALSE(expected.empty());
        on_every_kernel([&] { EXPECT_TRUE(Opened(listed).read({.regions = regions}) == expected); });
    }
}

// Columns decode each other as they need, so each selection decodes them in another order.
TEST(GoldenV2, EachTagAndTheQualitiesDecodeAlone) {
    for (const Golden& listed : listed_archives()) {
        Opened opened(listed);
        const Bytes all = opened.read();
        const std::vector<columns::Record> records = records_in(all);
        const std::vector<ColumnInfo> columns = opened.reader.info().columns;
        const auto compare = [&](const Selection& selection, auto agree) {
            const Bytes chosen = Opened(listed).read({.selection = selection});
            EXPECT_TRUE(std::ranges::equal(records_in(chosen), records, agree)) << listed.name;
        };
        compare({kFieldQual, {}}, [](const columns::Record& part, const columns::Record& whole) {
            return std::ranges::equal(ByteView(part.qualities(), part.length()),
                                      ByteView(whole.qualities(), whole.length()));
        });
        if (std::ranges::count(columns, "other tags", &ColumnInfo::name) != 0) continue;
        for (const ColumnInfo& column : columns) {
            if (column.name.size() != 4 || column.name[2] != ':') continue;
            SCOPED_TRACE(column.name);
            std::size_t bytes = 0;
            compare({0, {column.name.substr(0, 2)}}, [&](const columns::Record& part, const columns::Record& whole) {
                const ByteView own = part.tags();
                const ByteView among = whole.tags();
                bytes += own.size();
                return own.empty() || std::search(among.begin(), among.end(), own.begin(), own.end()) != among.end();
            });
            EXPECT_GT(bytes, 0U);
        }
    }
}

TEST(GoldenV2, ArchivesVerifyAndLoseNothingToSalvage) {
    for (const Golden& listed : listed_archives()) {
        SCOPED_TRACE(listed.name);
        Opened opened(listed);
        Opened salvaged(listed, {.salvage = true});
        const Bytes records = salvaged.read();
        EXPECT_EQ(opened.reader.info().version, 2U);
        EXPECT_EQ(opened.reader.verify(), records_in(records).size());
        EXPECT_EQ(opened.reader.header().size() + records.size(), listed.bytes);
        EXPECT_EQ(salvaged.reader.losses(), std::vector<std::string>());
        EXPECT_EQ(opened.reader.contigs().empty(), !listed.name.starts_with("against-"));
    }
}

}  // namespace
}  // namespace ransack::test
