// A host's floating-point environment. tests/safety tries the rest of its state, on whole programs.
#include <gtest/gtest.h>

#include <cfenv>

#include "archive/fixtures.hpp"
#include "ransack/block.hpp"
#include "support/kernels.hpp"

namespace ransack::test {
namespace {

TEST(Floats, NoRoundingModeOrTrapReachesAKernel) {
    const Bytes stream = join({plain_header(2), bam_records(sorted_reads(6000, 2, 1))});
    const auto outputs = [&] {
        const Bytes archive = compress(stream);
        MemorySource source(archive);
        return std::vector{archive, compress(stream, {.threads = 2}), decompress(source),
                           encode_stream(stream, {}).bytes};
    };
    const std::vector<Bytes> expected = outputs();
    on_every_kernel([&] {
        for (const int rounding : {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO}) {
            std::fesetround(rounding);
            if (rounding == FE_TOWARDZERO) feenableexcept(FE_ALL_EXCEPT);  // most ARM processors ignore this
            const bool same = outputs() == expected;
            const int rounding_after = std::fegetround();
            std::fesetenv(FE_DFL_ENV);
            EXPECT_TRUE(same) << rounding;
            EXPECT_EQ(rounding_after, rounding);
        }
    });
}

}  // namespace
}  // namespace ransack::test
