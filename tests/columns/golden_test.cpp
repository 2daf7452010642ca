// Archives of format version 1, which every later release must open. test-data/archive-v1/README.md says what they
// hold.
#include <gtest/gtest.h>
#include <zlib.h>

#include <set>

#include "columns/goldens.hpp"
#include "ransack/archive.hpp"
#include "support/kernels.hpp"
#include "support/shared.hpp"

namespace ransack::test {
namespace {

const std::filesystem::path& folder() {
    static const std::filesystem::path path = kTestData / "archive-v1";
    return path;
}

std::vector<Golden> goldens() { return goldens_in(folder()); }

TEST(Golden, ArchivesDecodeToTheirStreamsOnEveryKernel) {
    ASSERT_EQ(goldens().size(), 7U);
    for (const Golden& golden : goldens()) {
        const Bytes archive = read_file(folder() / golden.name);
        on_every_kernel([&] {
            MemorySource source(archive);
            ArchiveReader reader(source);
            std::uint64_t bytes = reader.header().size();
            std::uint64_t crc = crc32_z(0, reader.header().data(), bytes);
            Cursor cursor = reader.read();
            while (const std::optional<Batch> batch = cursor.next()) {
                bytes += batch->records.size();
                crc = crc32_z(crc, batch->records.data(), batch->records.size());
            }
            EXPECT_EQ(bytes, golden.bytes) << golden.name;
            EXPECT_EQ(crc, golden.crc) << golden.name;
        });
    }
}

TEST(Golden, ArchivesVerifyAndUseEveryModelAndCoder) {
    std::set<std::string> methods;
    for (const Golden& golden : goldens()) {
        const Bytes archive = read_file(folder() / golden.name);
        MemorySource source(archive);
        ArchiveReader reader(source);
        reader.verify();
        for (const ColumnInfo& column : reader.info().columns)
            methods.insert(column.methods.begin(), column.methods.end());
    }
    EXPECT_EQ(methods, (std::set<std::string>{"adaptive", "arrays", "consensus", "constant", "context", "matches",
                                              "modifications", "per-base", "predicted", "ransNx16", "raw", "repeats",
                                              "tokens", "zstd"}));
}

}  // namespace
}  // namespace ransack::test
