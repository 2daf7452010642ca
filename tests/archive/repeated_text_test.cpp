// Text that repeats itself for megabytes.
#include <gtest/gtest.h>

#include <random>

#include "archive/fixtures.hpp"
#include "base/endian.hpp"

namespace ransack::test {
namespace {

// A few letters of context predict it well, but at a price for every letter, which a match does not pay.
TEST(RepeatedText, CostsLittleMoreThanItsFirstPassage) {
    std::minstd_rand random(3);
    for (const std::size_t period : {100, 200, 300}) {
        Bytes passage(period);
        for (std::uint8_t& letter : passage) letter = "0123456789abcdef"[random() >> 8 & 15];
        std::vector<Bytes> parts = {bam_record({}, 0), {'X', 'X', 'Z'}};
        parts.resize(2'000'000 / period, passage);
        parts.push_back({0});
        Bytes record = join(parts);
        store<std::uint32_t>(record.data(), record.size() - 4);
        const Bytes stream = join({plain_header(1), record});
        const Bytes archive = compress(stream);
        EXPECT_LT(archive.size(), 2000U) << period;
        MemorySource source(archive);
        EXPECT_TRUE(decompress(source) == stream);
    }
}

}  // namespace
}  // namespace ransack::test
