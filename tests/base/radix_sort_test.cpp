#include "base/radix_sort.hpp"

#include <gtest/gtest.h>

#include <random>
#include <vector>

namespace ransack {
namespace {

struct Item {
    std::uint64_t key = 0;
    std::size_t serial = 0;

    bool operator==(const Item&) const = default;
};

// The masks call for no pass, for an odd and an even number, and for passes with bytes between them.
TEST(RadixSort, IsAStableSortWhicheverBytesDiffer) {
    std::mt19937_64 random(1);
    Arena scratch;
    for (const std::uint64_t mask : {0ULL, 3ULL, 0xffffULL, 0x300010ffULL, 0x700000003ULL, 1ULL << 63, ~0ULL}) {
        for (const std::size_t count : {0, 1, 2, 3, 257, 2000}) {
            const std::uint64_t common = random() & ~mask;
            std::vector<Item> items(count);
            for (std::size_t i = 0; i < count; ++i) items[i] = {common | (random() & mask), i};
            std::vector<Item> expected = items;
            std::sort(expected.begin(), expected.end(), [](const Item& a, const Item& b) {
                return a.key != b.key ? a.key < b.key : a.serial < b.serial;
            });
            radix_sort(scratch, std::span(items), [](const Item& item) { return item.key; });
            EXPECT_TRUE(items == expected) << count << " keys within " << std::hex << mask;
        }
    }
}

TEST(RadixSort, SeesAByteInWhichOnlyOneKeyDiffers) {
    Arena scratch;
    for (unsigned bit = 0; bit < 64; ++bit) {
        for (const std::size_t odd : {0, 4}) {
            std::vector<std::uint64_t> keys(5, ~0ULL << 1);
            keys[odd] ^= 1ULL << bit;
            radix_sort(scratch, std::span(keys), [](std::uint64_t key) { return key; });
            EXPECT_EQ(bit == 0 ? keys.back() : keys.front(), (~0ULL << 1) ^ (1ULL << bit)) << bit;
        }
    }
}

}  // namespace
}  // namespace ransack
