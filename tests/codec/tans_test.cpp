// tANS, and the stored streams of the private block methods.
#include "ans/coders/tans.hpp"

#include <gtest/gtest.h>

#include <cstdio>

#include "ransack/block.hpp"
#include "support/errors.hpp"
#include "support/guarded.hpp"
#include "support/samples.hpp"
#include "support/shared.hpp"

namespace ransack::test {
namespace {

// Checks the round trip too.
Bytes encode(const Bytes& data) {
    Buffer stream;
    ans::tans_append(data, stream);
    Guarded input(stream.size());
    Guarded output(data.size());
    const MutableBytes out = output.span(data.size());
    ans::tans_decode(input.hold(stream.view()), out);
    EXPECT_TRUE(std::equal(out.begin(), out.end(), data.begin())) << data.size() << " bytes";
    return {stream.view().begin(), stream.view().end()};
}

TEST(Tans, SeededDataRoundTrips) {
    std::mt19937_64 random(1);
    for (std::size_t trial = 0; trial < 500; ++trial) {
        const std::size_t size = trial < 100 ? trial : random() % (std::size_t{2} << random() % 15);
        const auto symbols = static_cast<unsigned>(1 + random() % (2U << random() % 8));
        EXPECT_LE(encode(sample(kShapes[trial % 5], size, symbols, trial)).size(), size + 3 * symbols + 16);
    }
}

TEST(Tans, IsCloseToTheEntropy) {
    for (const Shape shape : kShapes) {
        const Bytes data = sample(shape, 300'000, 41, 1);
        EXPECT_LT(encode(data).size(), entropy(data) * 1.005);
    }
}

TEST(Tans, PassesNinetyToOneOnAGeometricSource) {
    std::mt19937_64 random(1);
    Bytes data(1'000'000);
    for (std::uint8_t& symbol : data) {
        while (random() % 100 == 0) ++symbol;
    }
    EXPECT_GT(data.size(), 90 * encode(data).size());
}

// A BAM's qualities, as samtools prints them.
Bytes qualities(const std::filesystem::path& bam) {
    setenv("BAM", bam.c_str(), 1);
    std::FILE* pipe =
        popen(R"(REF_PATH=/nonexistent HTS_PATH=/nonexistent samtools view "$BAM" | cut -f11 | tr -d '\n')", "r");
    Bytes data(16 << 20);
    data.resize(pipe != nullptr ? std::fread(data.data(), 1, data.size(), pipe) : 0);
    EXPECT_TRUE(pipe != nullptr && pclose(pipe) == 0);
    return data;
}

TEST(Tans, IsWithinAHundredthOfTheEntropyOnRealQualities) {
    SKIP_WITHOUT_SHARED();
    int columns = 0;
    for (const auto& file : std::filesystem::directory_iterator(kShared / "corpus")) {
        if (file.path().extension() != ".bam") continue;
        const Bytes data = qualities(file.path());
        ASSERT_GT(data.size(), 100'000U) << file.path();
        const double ratio = static_cast<double>(encode(data).size()) / entropy(data);
        RecordProperty(file.path().stem(), std::to_string(ratio));
        EXPECT_LT(ratio, 1.01) << file.path();
        ++columns;
    }
    EXPECT_GE(columns, 10);
}

TEST(Tans, DamageIsSafeAndCutsAreReported) {
    const Bytes data = sample(Shape::skewed, 1000, 20, 1);
    const Bytes stream = encode(data);
    Guarded input(stream.size());
    Guarded output(data.size());
    const auto outcome = [&](ByteView bytes) {
        return error_of([&] { ans::tans_decode(bytes, output.span(data.size())); });
    };
    std::size_t refused = 0;
    for (std::size_t at = 0; at < stream.size(); ++at) {
        EXPECT_EQ(outcome(input.hold({stream.data(), at})), ErrorKind::truncated) << at;
        const MutableBytes damaged = input.hold(stream);
        damaged[at] ^= 0x55;
        refused += outcome(damaged) ? 1 : 0;
    }
    EXPECT_GT(refused, stream.size() / 2);
    EXPECT_EQ(outcome(joined({stream, {0}})), ErrorKind::corrupt);
}

TEST(PrivateMethods, StoredBlocksOpen) {
    const auto folder = kTestData / "coders-v1";
    const Bytes source = read_file(folder / "source.txt");
    for (const auto& [name, method] : {std::pair{"tans", Method::tans},
                                       {"adaptive-order0", Method::adaptive},
                                       {"adaptive-order1", Method::adaptive}}) {
        const Bytes block = read_file(folder / (std::string(name) + ".rans"));
        EXPECT_EQ(block.at(0), static_cast<int>(method));
        EXPECT_EQ(decode_block(block, source.size()), source) << name;
    }
    const Bytes longer = joined({source, source, source, source});
    EXPECT_EQ(decode_block(read_file(folder / "adaptive-long.rans"), longer.size()), longer);
}

}  // namespace
}  // namespace ransack::test
