// The record loops of every kernel against plain ones, with no more room around their bytes than they may touch.
#include <gtest/gtest.h>
#include <xxhash.h>

#include <algorithm>
#include <random>

#include "kernels/records.hpp"
#include "support/guarded.hpp"
#include "support/kernels.hpp"

namespace ransack::test {
namespace {

using kernels::RecordLoops;

constexpr std::size_t kInputSlack = 64;
constexpr std::size_t kOutputSlack = 32;
constexpr std::size_t kLongest = 1001;

class RecordKernels : public testing::Test {
protected:
    // Calls check(loops, length), with the guard page after the bytes and then before them.
    template <class Check>
    void each_case(Check check) {
        on_every_kernel([&] {
            for (std::size_t length = 0; length <= kLongest && !HasFailure(); length += length < 131 ? 1 : 145) {
                SCOPED_TRACE("length " + std::to_string(length));
                for (const bool at_end : {true, false}) {
                    at_end_ = at_end;
                    check(kernels::active<RecordLoops>(), length);
                }
            }
        });
    }

    // Random bytes within `mask`, amid others.
    MutableBytes input(Guarded& memory, std::size_t size, std::uint8_t mask = 0xff, std::size_t slack = kInputSlack) {
        const MutableBytes all = memory.span(size + 2 * slack, at_end_);
        for (std::uint8_t& byte : all) byte = static_cast<std::uint8_t>(random_() >> 8 & mask);
        return all.subspan(slack, size);
    }

    MutableBytes output(std::size_t size) {
        const MutableBytes all = out_.span(size + kOutputSlack, at_end_);
        std::ranges::fill(all, 0xa5);
        return all.first(size);
    }

    std::minstd_rand random_{1};
    Guarded first_{4 * kLongest + 2 * kInputSlack};
    Guarded second_{kLongest + 2 * kInputSlack};
    Guarded out_{2 * kLongest + kOutputSlack};
    bool at_end_ = true;
};

Bytes copy_of(ByteView bytes) { return {bytes.begin(), bytes.end()}; }

TEST_F(RecordKernels, PutAReadsBasesAndQualities) {
    each_case([&](const RecordLoops& loops, std::size_t length) {
        const ByteView bases = input(first_, length);
        const ByteView qualities = input(second_, length);
        const auto pad = static_cast<std::uint8_t>(random_());
        for (const bool reversed : {false, true}) {
            Bytes expected;
            for (std::size_t i = 0; i < length; i += 2) {
                expected.push_back((bases[i] & 15) * 16 + ((i + 1 < length ? bases[i + 1] : pad) & 15));
            }
            for (std::size_t i = 0; i < length; ++i) expected.push_back(qualities[reversed ? length - 1 - i : i]);
            const MutableBytes out = output(expected.size());
            EXPECT_EQ(loops.put_read(bases.data(), qualities.data(), length, pad, reversed, out.data()),
                      out.data() + out.size());
            EXPECT_EQ(copy_of(out), expected);
        }
    });
}

TEST_F(RecordKernels, FindADifferentBaseAnywhereAndNothingElse) {
    each_case([&](const RecordLoops& loops, std::size_t length) {
        const ByteView bases = input(first_, length);
        const MutableBytes reference = input(second_, length);
        for (std::size_t i = 0; i < length; ++i) reference[i] = (reference[i] & 0xf0) | (bases[i] & 15);
        EXPECT_TRUE(loops.same_bases(bases.data(), reference.data(), length));
        std::size_t missed = 0;
        for (std::size_t i = 0; i < length; ++i) {
            const unsigned bit = 1U << random_() % 4;
            reference[i] ^= bit;
            missed += loops.same_bases(bases.data(), reference.data(), length) ? 1 : 0;
            reference[i] ^= bit;
        }
        EXPECT_EQ(missed, 0U);
    });
}

TEST_F(RecordKernels, MakeCyclesAsTheFormatDefinesThem) {
    each_case([&](const RecordLoops& loops, std::size_t length) {
        const ByteView bases = input(first_, length, 0x3f);
        for (const bool reversed : {false, true}) {
            Bytes expected;
            for (std::size_t i = 0; i < length; ++i) {
                const unsigned byte = bases[reversed ? length - 1 - i : i];
                const unsigned base = byte % 16;
                const unsigned code = (base / 2 - base / 8) % 4;
                expected.push_back((reversed ? 3 - code : code) + (base == 15 ? 4 : 0) + 8 * (byte / 16));
            }
            const MutableBytes out = output(length);
            loops.cycles(bases.data(), length, reversed, out.data());
            EXPECT_EQ(copy_of(out), expected);
        }
    });
}

unsigned of_group(kernels::GroupPlane plane, int size, const std::uint8_t* group) {
    const auto code = [&](int j) { return group[j] % 4U; };
    if (plane == kernels::kGroupBases) return code(-1) + 4 * code(0) + 16 * code(1) + 64 * code(2);
    unsigned byte = 0;
    if (plane == kernels::kGroupRepeats) {
        for (int j = 0; j < 2 * size; ++j) byte |= code(j - 1) == code(j) ? 1U << j : 0;
        return byte;
    }
    for (int j = 0; j < size; ++j) byte |= (group[j] & 4) != 0 || group[j] / 8 == 1 ? 1U << j : 0;
    return byte + (group[0] / 8 >= 2 ? 16 : 0);
}

TEST_F(RecordKernels, MakeThePlanesOfGroupsAsTheFormatDefinesThem) {
    each_case([&](const RecordLoops& loops, std::size_t count) {
        for (const int size : {2, 4}) {
            const ByteView cycles = input(first_, count * size, 0x1f);
            for (const auto plane : {kernels::kGroupBases, kernels::kGroupRepeats, kernels::kGroupStatuses}) {
                Bytes expected(count);
                for (std::size_t i = 0; i < count; ++i) expected[i] = of_group(plane, size, &cycles[i * size]);
                const MutableBytes out = output(count);
                loops.group_plane(plane, size, cycles.data(), count, out.data());
                EXPECT_EQ(copy_of(out), expected) << "plane " << int{plane} << " of groups of " << size;
            }
        }
    });
}

TEST_F(RecordKernels, HashTheDataAndReadNothingElse) {
    each_case([&](const RecordLoops& loops, std::size_t length) {
        for (const std::size_t size : {length, 3 * length + 1}) {
            const ByteView data = input(first_, size, 0xff, 0);
            EXPECT_EQ(loops.checksum(data.data(), size), XXH3_64bits(data.data(), size));
        }
    });
}

}  // namespace
}  // namespace ransack::test
