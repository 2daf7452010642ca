#include <gtest/gtest.h>

#include <cmath>

#include "ans/entropy.hpp"
#include "base/buffer.hpp"
#include "base/byte_reader.hpp"
#include "support/errors.hpp"
#include "support/kernels.hpp"

namespace ransack {
namespace {

TEST(ByteReader, ReadsWhatABufferWroteAndNoMore) {
    Buffer buffer;
    for (int bits = 0; bits < 64; ++bits) buffer.put_varint(std::uint64_t{1} << bits);
    buffer.put<std::uint16_t>(0x1234);
    ByteReader reader(buffer.view(), "numbers");
    for (int bits = 0; bits < 64; ++bits) EXPECT_EQ(reader.varint(), std::uint64_t{1} << bits);
    EXPECT_EQ(test::error_of([&] { reader.get<std::uint32_t>(); }), ErrorKind::truncated);
    EXPECT_EQ(reader.byte(), 0x34);
}

TEST(ByteReader, RefusesAnEndlessVarint) {
    const Bytes endless(11, 0x80);
    EXPECT_EQ(test::error_of([&] { ByteReader(endless, "numbers").varint(); }), ErrorKind::corrupt);
}

TEST(Entropy, FixedPointLogarithmIsClose) {
    for (std::uint64_t x = 1; x <= 0xffffffff; x += 1 + x / 1000) {
        ASSERT_NEAR(ans::log2_cost(static_cast<std::uint32_t>(x)), std::log2(x) * ans::kBit, 2.0) << x;
    }
    const std::uint32_t counts[] = {4, 0, 2, 2};
    EXPECT_EQ(ans::entropy_cost(counts), 12 * ans::kBit);
}

TEST(Kernels, AnUnknownNameIsRefused) {
    EXPECT_EQ(available_kernels().front(), "scalar");
    EXPECT_EQ(test::error_of([] { use_kernel("mmx"); }), ErrorKind::invalid_argument);
}

}  // namespace
}  // namespace ransack
