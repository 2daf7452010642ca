// Streams spelt out byte by byte: where real files differ from the specification, and faults that decoders have had.
#include <gtest/gtest.h>

#include "support/errors.hpp"
#include "support/samples.hpp"
#include "tests/codec/modes.hpp"

namespace ransack::test {
namespace {

const Bytes kStates16 = {0, 0x80, 0, 0, 0, 0x80, 0, 0, 0, 0x80, 0, 0, 0, 0x80, 0, 0};
const Bytes kStates8 = {0, 0, 0x80, 0, 0, 0, 0x80, 0, 0, 0, 0x80, 0, 0, 0, 0x80, 0};

Bytes decode(const Bytes& stream) { return ransNx16_decode(stream, 1 << 20); }

std::optional<ErrorKind> refusal(const Bytes& stream) {
    return error_of([&] { decode(stream); });
}

Bytes as_4x8(std::uint8_t order, std::uint8_t size, const Bytes& table) {
    return joined({{order, static_cast<std::uint8_t>(table.size() + 16), 0, 0, 0, size, 0, 0, 0}, table, kStates8});
}

TEST(Quirks4x8, TotalsAreWrittenAs4095AndReadAs4096Too) {
    const Bytes stream = rans4x8_encode(Bytes(9, 'A'), {Order::zero});
    EXPECT_EQ(Bytes(stream.begin() + 9, stream.begin() + 13), (Bytes{'A', 0x8f, 0xff, 0}));
    EXPECT_EQ(rans4x8_decode(as_4x8(0, 9, {'A', 0x90, 0, 0}), 9), Bytes(9, 'A'));
    EXPECT_EQ(error_of([] { rans4x8_decode(as_4x8(0, 9, {'A', 0x90, 1, 0}), 9); }), ErrorKind::corrupt);
    EXPECT_EQ(error_of([] { rans4x8_decode(as_4x8(0, 9, {'A', 0x8f, 0xfe, 0}), 9); }), ErrorKind::corrupt);
}

TEST(Quirks4x8, AStoredZeroMeans4096InOrder1) {
    EXPECT_EQ(rans4x8_decode(as_4x8(1, 9, {0, 'A', 0, 0, 'A', 'A', 0, 0, 0}), 9), Bytes(9, 'A'));
}

// A total of 4095 leaves the last slot to no symbol. The search for its symbol must still end.
TEST(Quirks4x8, TheLastSlotIsRefusedInOrder1) {
    Bytes table = {0, 'A', 0x8f, 0xff, 0};
    for (std::uint8_t context = 'A'; context < 'A' + 40; context += 2)
        table = joined({table, {context, 'A', 0x8f, 0xff, 0}});
    table.push_back(0);
    Bytes stream = as_4x8(1, 4, table);
    for (std::size_t lane = 0; lane < 4; ++lane) stream[stream.size() - 1 - 4 * lane] = 1;  // none needs a unit
    stream[stream.size() - 16] = 0xff;
    stream[stream.size() - 15] = 0x0f;
    on_every_kernel([&] { EXPECT_EQ(error_of([&] { rans4x8_decode(stream, 4); }), ErrorKind::corrupt); });
}

TEST(Quirks4x8, Order1NeedsFourBytes) {
    EXPECT_EQ(rans4x8_encode(bytes_of("ABC"), {Order::one})[0], 0);
    EXPECT_EQ(rans4x8_encode(bytes_of("ABCD"), {Order::one})[0], 1);
}

TEST(Quirks4x8, StatesBelowTheFloorAreRefused) {
    Bytes stream = as_4x8(0, 9, {'A', 0x90, 0, 0});
    stream[stream.size() - 2] = 0x7f;
    EXPECT_EQ(error_of([&] { rans4x8_decode(stream, 9); }), ErrorKind::corrupt);
}

TEST(QuirksNx16, ExactBytes) {
    EXPECT_EQ(ransNx16_encode({}), (Bytes{0x20, 0}));
    EXPECT_EQ(ransNx16_encode(Bytes(100, 'A'), options_of(64)), (Bytes{0x60, 0x64, 7, 1, 1, 0x41, 0x63, 0x41}));
    EXPECT_EQ(ransNx16_encode(Bytes(9, 'A'), options_of(128)), (Bytes{0xa0, 9, 1, 0x41, 0}));
}

TEST(QuirksNx16, TotalsArePowersOfTwoThatAreShiftedUp) {
    EXPECT_EQ(decode(joined({{0, 9, 'A', 0, 1}, kStates16})), Bytes(9, 'A'));
    EXPECT_EQ(decode(joined({{0, 9, 'A', 0, 0xa0, 0}, kStates16})), Bytes(9, 'A'));
    EXPECT_EQ(refusal(joined({{0, 9, 'A', 0, 3}, kStates16})), ErrorKind::corrupt);
    EXPECT_EQ(refusal(joined({{0, 9, 'A', 0, 0xc0, 0}, kStates16})), ErrorKind::corrupt);
}

TEST(QuirksNx16, Order1HasTenOrTwelveBitsAndMayEndWithItsStates) {
    const auto stream = [](std::uint8_t bits) {
        return joined({{1, 9, static_cast<std::uint8_t>(bits << 4), 0, 'A', 0, 0, 0, 1, 0, 0, 1}, kStates16});
    };
    EXPECT_EQ(decode(stream(10)), Bytes(9, 'A'));
    EXPECT_EQ(decode(stream(12)), Bytes(9, 'A'));
    EXPECT_EQ(refusal(stream(11)), ErrorKind::corrupt);
}

TEST(QuirksNx16, TheSizeIsPresentUnlessNoszIsSet) {
    Bytes out(2);
    EXPECT_EQ(ransNx16_decode_into(Bytes{0x30, 'A', 'B'}, out), 2U);
    EXPECT_EQ(out, bytes_of("AB"));
    EXPECT_EQ(refusal({0x30, 'A', 'B'}), ErrorKind::corrupt);
    for (const Mode& mode : all_modes()) EXPECT_EQ(mode.encode(sample(Shape::runs, 999, 4, 1))[0] & 16, 0);
}

TEST(QuirksNx16, OtherOuterBitsAreIgnoredUnderStripe) {
    for (const std::uint8_t flags : {0x08, 0x09, 0xc9}) {
        EXPECT_EQ(decode({flags, 3, 2, 3, 2, 0x30, 'A', 'C', 0x30, 'B'}), bytes_of("ABC"));
    }
    EXPECT_EQ(refusal({8, 3, 0}), ErrorKind::corrupt);
    EXPECT_EQ(refusal({8, 1, 2, 2, 0, 0x30, 'A'}), ErrorKind::truncated);
}

TEST(QuirksNx16, StripesNestToALimit) {
    Bytes inner = {0x30, 'A'};
    for (int depth = 1; depth <= 5; ++depth) {
        inner = joined({{0x18, 1, static_cast<std::uint8_t>(inner.size())}, inner});
        Bytes out(1);
        const auto error = error_of([&] { ransNx16_decode_into(inner, out); });
        EXPECT_EQ(error, depth <= 4 ? std::nullopt : std::optional(ErrorKind::corrupt));
    }
}

TEST(QuirksNx16, PackOfOneSymbolMayHaveADummyTable) {
    EXPECT_EQ(decode(joined({{0x80, 9, 1, 'A', 0, 0, 0, 1}, kStates16})), Bytes(9, 'A'));
    EXPECT_EQ(decode({0x80, 9, 1, 'A', 0}), Bytes(9, 'A'));
}

TEST(QuirksNx16, PackIsClearedAboveSixteenSymbolsAndACountOfZeroIsUnpacked) {
    EXPECT_NE(ransNx16_encode(sample(Shape::uniform, 999, 16, 2), options_of(128))[0] & 128, 0);
    EXPECT_EQ(ransNx16_encode(sample(Shape::uniform, 999, 17, 2), options_of(128))[0] & 128, 0);
    EXPECT_EQ(decode({0xa0, 2, 0, 2, 'A', 'B'}), bytes_of("AB"));
}

TEST(QuirksNx16, RleIsClearedWithoutRunsAndACountOfZeroListsAll) {
    EXPECT_EQ(ransNx16_encode(bytes_of("ABCD"), options_of(64))[0] & 64, 0);
    Bytes list(257);
    for (int symbol = 0; symbol < 256; ++symbol) list[symbol + 1] = symbol;
    EXPECT_EQ(decode(joined({{0x60, 5, 0x84, 0x07, 2}, list, {2, 1, 'A', 'B'}})), bytes_of("AAABB"));
}

TEST(QuirksNx16, TransformsMayNotGrowTheirInput) {
    EXPECT_EQ(refusal({0x60, 1, 5, 2, 1, 'X', 'A', 'B'}), ErrorKind::corrupt);
    EXPECT_EQ(refusal({0xa0, 1, 2, 'A', 'B', 2, 0, 0}), ErrorKind::corrupt);
    EXPECT_EQ(refusal({0x60, 100, 7, 1, 1, 'A', 100, 'A'}), ErrorKind::corrupt);
    EXPECT_EQ(refusal({0x60, 100, 7, 1, 1, 'A', 98, 'A'}), ErrorKind::corrupt);
}

TEST(QuirksNx16, FewBytesAfterRleDropToFourLanes) {
    EXPECT_EQ(ransNx16_encode(Bytes(60'000, 'N'), options_of(69))[0] & 4, 0);
}

TEST(QuirksNx16, ADeclaredSizeNeedsItsBytes) { EXPECT_EQ(refusal({0, 10}), ErrorKind::truncated); }

TEST(QuirksNx16, AnAlphabetMayNotRunPast255) {
    EXPECT_EQ(refusal(joined({{0, 9, 0xfd, 0xfe, 2, 0, 1, 1, 1, 1}, kStates16})), ErrorKind::corrupt);
}

TEST(Quirks, BoundsTakeSixtyFourBits) {
    EXPECT_GT(ransNx16_bound(std::size_t{1} << 32), std::size_t{1} << 32);
    EXPECT_GT(rans4x8_bound(std::size_t{1} << 32), std::size_t{1} << 32);
}

}  // namespace
}  // namespace ransack::test
