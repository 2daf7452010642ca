// A page whose checksums are all right, but whose record is on a reference that the header lacks.
#include <gtest/gtest.h>

#include "archive/fixtures.hpp"
#include "archive/frames/slice.hpp"
#include "columns/slices.hpp"
#include "support/errors.hpp"

namespace ransack::test {
namespace {

constexpr std::int32_t kReferences = 3;

// An archive of two pages, cut before its index. The writer would refuse most values of `reference`.
Bytes with_second_page_on(std::int32_t reference) {
    const std::vector<Bytes> records = {bam_record({0, 10}, 0), bam_record({reference, 20}, 1)};
    const CodedSlice slice = encode_slice(join(records), 2);
    std::vector<archive::PageHead> heads;
    for (std::size_t n = 0; n < records.size(); ++n) {
        const Bytes& stored = slice.pages[n].bytes;
        heads.push_back({1, static_cast<std::uint32_t>(records[n].size()), static_cast<std::uint32_t>(stored.size()),
                         archive::checksum(stored), archive::checksum(records[n])});
    }
    Buffer front;
    archive::put_front(heads, slice.shared, front);

    std::vector<Bytes> frames = split_frames(compress(stream_of({{0, 10}, {0, 20}}, kReferences)));
    frames[1].resize(archive::kHeadBytes);
    Bytes forged =
        join({frames[1], {front.data(), front.data() + front.size()}, slice.pages[0].bytes, slice.pages[1].bytes});
    forge(forged, [&](archive::FrameHead& head) { head.raw_bytes = slice.raw_bytes(); });
    return join({frames[0], forged});
}

TEST(Forgery, ARecordMayBeOnTheLastReferenceOrOnNone) {
    for (const std::int32_t reference : {kReferences - 1, -1}) {
        both_ways(with_second_page_on(reference), [&](Source& source) {
            EXPECT_EQ(salvage(source).records, join({bam_record({0, 10}, 0), bam_record({reference, 20}, 1)}));
        });
    }
}

TEST(Forgery, ARecordBeyondTheHeadersReferencesCostsItsPage) {
    for (const std::int32_t reference : {kReferences, 0x7fffffff, -0x7fffffff - 1, -2}) {
        SCOPED_TRACE(reference);
        const Bytes forged = with_second_page_on(reference);
        both_ways(forged, [](Source& source) {
            const Salvaged out = salvage(source);
            EXPECT_EQ(out.records, bam_record({0, 10}, 0));
            EXPECT_NE(out.losses.find("on no reference of the header"), std::string::npos) << out.losses;
        });
        const std::vector<ReadOptions> reads = {{}, {.selection = {kFieldRname, {}}}, {.regions = {{0, 0, 100}}}};
        for (const ReadOptions& options : reads) {
            PipeSource pipe(forged);
            EXPECT_EQ(error_of([&] { decompress(pipe, options); }), ErrorKind::corrupt);
        }
    }
}

}  // namespace
}  // namespace ransack::test
