// Round trips, sizes, choices and damage for both rANS formats.
#include <gtest/gtest.h>

#include <cfenv>

#include "cram/nx16.hpp"
#include "support/errors.hpp"
#include "support/guarded.hpp"
#include "support/samples.hpp"
#include "support/shared.hpp"
#include "tests/codec/modes.hpp"

namespace ransack::test {
namespace {

// Every kernel writes the same stream and reads it back, touching nothing outside its buffers.
void expect_round_trip(const Mode& mode, const Bytes& data, bool at_end) {
    SCOPED_TRACE(mode.name + ", " + std::to_string(data.size()) + " bytes");
    const Bytes stream = mode.encode(data);
    EXPECT_LE(stream.size(), mode.bound(data.size()));
    Guarded plain(data.size());
    Guarded coded(stream.size());
    on_every_path([&] {
        ASSERT_TRUE(mode.encode(plain.hold(data, at_end)) == stream);
        const MutableBytes out = plain.hold(Bytes(data.size(), 0x5a), at_end);
        ASSERT_EQ(mode.decode_into(coded.hold(stream, at_end), out), data.size());
        ASSERT_TRUE(std::equal(out.begin(), out.end(), data.begin()));
    });
}

TEST(Rans, ConformanceFilesDecodeOnEveryKernel) {
    SKIP_WITHOUT_SHARED();
    const auto root = kShared / "conformance/codecs";
    int files = 0;
    for (const bool is_4x8 : {true, false}) {
        for (const auto& file : std::filesystem::directory_iterator(root / (is_4x8 ? "rans4x8" : "ransNx16"))) {
            const Bytes raw = read_file(root / "raw" / file.path().stem());
            const Bytes stream = read_file(file.path());
            const Mode mode{"", is_4x8, {}};
            on_every_path([&] { EXPECT_TRUE(mode.decode(stream, raw.size()) == raw) << file.path(); });
            ++files;
        }
    }
    EXPECT_GE(files, 39);
}

TEST(Rans, SeededDataRoundTripsAlikeOnEveryKernel) {
    std::mt19937_64 random(1);
    for (int trial = 0; trial < 50; ++trial) {
        for (const Mode& mode : all_modes()) {
            const std::size_t size = random() % (std::size_t{2} << random() % 16);
            const auto symbols = static_cast<unsigned>(1 + random() % (2U << random() % 8));
            const Shape shape = kShapes[random() % std::size(kShapes)];
            expect_round_trip(mode, sample(shape, size, symbols, random()), trial % 4 != 0);
            if (HasFailure()) return;
        }
    }
}

// Searches, look-ups in registers and packing all change their loop with the alphabet's size.
TEST(Rans, EachSmallAlphabetRoundTripsOnThirtyTwoLanes) {
    for (unsigned symbols = 1; symbols <= 66; ++symbols) {
        for (const unsigned flags : {4, 5, 133}) {
            if (flags == 133 && symbols > 17) continue;
            expect_round_trip({"wide", false, options_of(flags)}, sample(Shape::uniform, 6001, symbols, symbols), true);
        }
    }
}

TEST(Rans, RunsOfEveryLengthClassRoundTrip) {
    Bytes data;
    for (const std::size_t length : {1, 2, 63, 64, 65, 127, 128, 129, 130, 16384, 16385, 2'097'153, 3, 300}) {
        data.insert(data.end(), length, 'N');
        data.push_back(length % 251);
    }
    expect_round_trip({"RLE", false, options_of(64)}, data, true);
    EXPECT_LT(ransNx16_encode(data, options_of(64)).size(), 80U);
}

// Runs are expanded in batches, by one loop where they are close and another where they are far apart.
TEST(Rans, RunsRoundTripAtEveryDensity) {
    std::mt19937_64 random(2);
    for (const std::size_t gap : {1, 20, 70, 3000}) {
        for (const std::size_t length : {12, 140, 20'000}) {
            Bytes data;
            while (data.size() < 60'000) {
                for (std::size_t i = 1 + random() % gap; i > 0; --i) data.push_back(random() % 64);
                data.insert(data.end(), 1 + random() % length + gap / 20, 'N');
            }
            ASSERT_NE(ransNx16_encode(data, options_of(64))[0] & 64, 0) << gap << " " << length;
            expect_round_trip({"RLE", false, options_of(64)}, data, true);
        }
    }
}

// Long data is sampled, 512 bytes in every 4093.
TEST(Rans, RleIsDroppedWhereItsSampleMisleads) {
    Bytes data(300'000);
    for (std::size_t i = 0; i < data.size(); ++i) data[i] = i % 4093 < 512 || i % 2 == 0 ? 'N' : 'A';
    EXPECT_EQ(ransNx16_encode(data, options_of(64))[0] & 64, 0);
    expect_round_trip({"RLE", false, options_of(64)}, data, true);
}

// The four-lane decoders differ with the size of the alphabet, the precision, and how often a state needs a unit.
TEST(Rans, FourLanesRoundTripAtEveryEntropy) {
    std::mt19937_64 random(3);
    for (const unsigned symbols : {3, 9, 10, 40, 256}) {
        for (const unsigned one_in : {1, 8, 100, 3000}) {
            Bytes data(40'003, 255);
            for (std::uint8_t& byte : data) byte -= random() % one_in == 0 ? random() % symbols : 0;
            for (const unsigned order : {0, 1}) {
                expect_round_trip({"4x8", true, options_of(order)}, data, true);
                expect_round_trip({"Nx16", false, options_of(order)}, data, true);
            }
        }
    }
}

// The first column suits order 0, and the others order 1.
Bytes unlike_columns(std::size_t size) {
    const std::size_t rows = size / 4 + 1;
    const Bytes columns[] = {sample(Shape::uniform, rows, 20, 1), sample(Shape::markov, rows, 9, 2),
                             sample(Shape::runs, rows, 9, 3), sample(Shape::markov, rows, 5, 4)};
    Bytes data(size);
    for (std::size_t i = 0; i < size; ++i) data[i] = columns[i % 4][i / 4];
    return data;
}

RansNx16Options plain_stripes(unsigned count) {
    RansNx16Options options = options_of(8, count);
    options.order = Order::automatic;
    return options;
}

// Four are decoded in step, though they differ in their tables, and by a round in length.
TEST(Rans, UnlikeStripesRoundTrip) {
    for (std::size_t size = 160'000; size < 160'016; ++size) {
        expect_round_trip({"stripes", false, plain_stripes(size % 5 == 0 ? 12 : 4)}, unlike_columns(size), true);
    }
}

TEST(Rans, AnyNumberOfStripesRoundTrips) {
    for (const unsigned stripes : {1, 2, 3, 4, 16, 17, 64, 255}) {
        for (const std::size_t size : {1, 3, 254, 20'011}) {
            expect_round_trip({"stripes", false, options_of(9, stripes)}, sample(Shape::words, size, 40, size), true);
        }
    }
    for (const unsigned stripes : {0, 256}) {
        EXPECT_EQ(error_of([&] { ransNx16_encode(Bytes(9), options_of(8, stripes)); }), ErrorKind::invalid_argument);
    }
}

TEST(Rans, TheHostsRoundingModeChangesNothing) {
    const Bytes data = sample(Shape::skewed, 100'000, 60, 2);
    const Bytes expected[] = {ransNx16_encode(data, options_of(4)), ransNx16_encode(data, options_of(5))};
    for (const int rounding : {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO}) {
        ASSERT_EQ(std::fesetround(rounding), 0);
        on_every_kernel([&] {
            for (const unsigned order : {0, 1})
                EXPECT_TRUE(ransNx16_encode(data, options_of(4 + order)) == expected[order]);
        });
    }
    std::fesetround(FE_TONEAREST);
}

TEST(Rans, SizesAreCloseToTheEntropy) {
    for (const Shape shape : {Shape::uniform, Shape::skewed, Shape::markov}) {
        const Bytes data = sample(shape, 400'000, 20, 4);
        for (const int order : {0, 1}) {
            const double allowed = entropy(data, order) * 1.004 + (order == 0 ? 200 : 900);
            EXPECT_LT(rans4x8_encode(data, {options_of(order).order}).size(), allowed);
            EXPECT_LT(ransNx16_encode(data, options_of(order)).size(), allowed);
            EXPECT_LT(ransNx16_encode(data, options_of(4 + order)).size(), allowed);
        }
    }
}

TEST(Rans, AutomaticChoiceIsCloseToTheBestAndToItsEstimate) {
    for (const Shape shape : kShapes) {
        for (const std::size_t size : {0, 7, 90, 700, 6000, 60'000}) {
            for (const unsigned symbols : {1, 2, 4, 13, 45, 256}) {
                SCOPED_TRACE(testing::Message() << "shape " << int(shape) << ", " << size << " bytes of " << symbols);
                const Bytes data = sample(shape, size, symbols, 6);
                std::size_t best = SIZE_MAX;
                for (const unsigned flags : {0, 1, 8, 9, 64, 65, 128, 129, 192, 193}) {
                    best = std::min(best, ransNx16_encode(data, options_of(flags)).size());
                }
                Buffer stream;
                cram::nx16_append(data, stream);
                EXPECT_LE(stream.size(), size + 1);
                EXPECT_LE(stream.size(), best * 1.04 + 16);
                EXPECT_NEAR(cram::nx16_estimate(data), stream.size(), stream.size() * 0.06 + 16);
                Bytes decoded(size);
                cram::nx16_decode_exact(stream.view(), decoded);
                EXPECT_TRUE(decoded == data);
            }
        }
    }
}

TEST(Rans, AutomaticOrderOf4x8IsTheSmaller) {
    EXPECT_EQ(rans4x8_encode(sample(Shape::markov, 20'000, 30, 1))[0], 1);
    EXPECT_EQ(rans4x8_encode(sample(Shape::skewed, 20'000, 30, 1))[0], 0);
}

TEST(Rans, EveryCutIsReportedAsTruncation) {
    for (const Mode& mode : all_modes()) {
        const Bytes data = sample(Shape::runs, 9000, 7, 3);
        const Bytes stream = mode.encode(data);
        Guarded input(stream.size());
        on_every_kernel([&] {
            for (std::size_t size = 0; size < stream.size(); size += 1 + size / 40) {
                const ByteView cut = input.hold({stream.data(), size});
                ASSERT_EQ(error_of([&] { (void)mode.decode(cut, data.size()); }), ErrorKind::truncated)
                    << mode.name << size;
            }
        });
        EXPECT_EQ(error_of([&] { (void)mode.decode(joined({stream, {0}}), data.size()); }), ErrorKind::corrupt);
    }
}

constexpr int kDamages = 40;

// With no checksum, some damage decodes. It must do so alike on every kernel.
int count_refusals(const Mode& mode, const Bytes& data, std::mt19937_64& random) {
    const Bytes stream = mode.encode(data);
    Guarded input(stream.size());
    Guarded output(data.size());
    int refused = 0;
    for (int trial = 0; trial < kDamages; ++trial) {
        const MutableBytes damaged = input.hold(stream);
        damaged[random() % (trial % 2 == 0 ? stream.size() : std::min<std::size_t>(stream.size(), 60))] ^=
            1 + random() % 255;
        std::vector<std::pair<std::optional<ErrorKind>, Bytes>> outcomes;
        on_every_path([&] {
            const MutableBytes out = output.span(data.size());
            std::size_t size = 0;
            const auto error = error_of([&] { size = mode.decode_into(damaged, out); });
            outcomes.emplace_back(error, Bytes(out.begin(), out.begin() + size));
            ASSERT_TRUE(outcomes.back() == outcomes.front()) << mode.name;
        });
        refused += outcomes.front().first ? 1 : 0;
    }
    return refused;
}

TEST(Rans, DamageGivesTheSameOutcomeOnEveryKernel) {
    std::mt19937_64 random(5);
    int refused = 0;
    int trials = 0;
    for (const Mode& mode : all_modes()) {
        for (const unsigned symbols : {3, 30}) {
            refused +=
                count_refusals(mode, sample(symbols == 3 ? Shape::runs : Shape::markov, 5000, symbols, 8), random);
            trials += kDamages;
        }
    }
    EXPECT_GT(refused, trials * 3 / 4);
    EXPECT_GT(count_refusals({"stripes in step", false, plain_stripes(4)}, unlike_columns(160'003), random),
              kDamages / 2);
    EXPECT_GT(count_refusals({"batches of runs", false, options_of(68)}, sample(Shape::runs, 160'003, 9, 1), random),
              kDamages / 2);
}

TEST(Rans, LimitsAreCheckedBeforeAllocating) {
    const Bytes huge = {0xa0, 0x87, 0xff, 0xff, 0xff, 0x7f, 1, 'A', 0};
    EXPECT_EQ(ransNx16_decoded_size(huge), kMaxRansBytes);
    EXPECT_EQ(error_of([&] { ransNx16_decode(huge, 1 << 20); }), ErrorKind::too_large);
    EXPECT_EQ(error_of([] {
                  ransNx16_decode(Bytes{0xa0, 0x88, 0x80, 0x80, 0x80, 0, 1, 'A', 0}, SIZE_MAX);
              }),
              ErrorKind::too_large);
    const Bytes data = sample(Shape::skewed, 500, 9, 1);
    for (const Mode& mode : all_modes()) {
        const Bytes stream = mode.encode(data);
        Bytes small(data.size() - 1);
        EXPECT_EQ(error_of([&] { (void)mode.decode(stream, small.size()); }), ErrorKind::too_large);
        EXPECT_EQ(error_of([&] { (void)mode.decode_into(stream, small); }), ErrorKind::too_large);
    }
}

TEST(Rans, EncodersWriteIntoTheCallersBuffer) {
    const Bytes data = sample(Shape::markov, 3000, 9, 1);
    const Bytes by_8 = rans4x8_encode(data);
    const Bytes by_16 = ransNx16_encode(data);
    Bytes out(by_8.size());
    EXPECT_EQ(rans4x8_encode_into(data, out), by_8.size());
    EXPECT_EQ(out, by_8);
    out.resize(by_16.size());
    EXPECT_EQ(ransNx16_encode_into(data, out), by_16.size());
    EXPECT_EQ(out, by_16);
    out.resize(20);
    EXPECT_EQ(error_of([&] { rans4x8_encode_into(data, out); }), ErrorKind::too_large);
    EXPECT_EQ(error_of([&] { ransNx16_encode_into(data, out); }), ErrorKind::too_large);
}

}  // namespace
}  // namespace ransack::test
