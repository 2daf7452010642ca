// Damaged, rearranged and forged archives: what is refused, and what salvage gets back.
#include <gtest/gtest.h>

#include "archive/fixtures.hpp"
#include "archive/frames/section.hpp"
#include "archive/index/index.hpp"
#include "support/errors.hpp"

namespace ransack::test {
namespace {

using archive::FrameHead;
using archive::kHeadBytes;

// Four slices of two records. Another `serial` gives other records under the same header.
struct Sample {
    explicit Sample(int references = 1, std::size_t serial = 0) : header(plain_header(references)) {
        for (std::int32_t i = 0; i < 8; i += 2) {
            slices.push_back(
                join({bam_record({0, 100 * i}, serial + i), bam_record({0, 100 * i + 100}, serial + i + 1)}));
        }
        archive = compress(join({header, join(slices)}), {.slice_bytes = slices[0].size() + 2});
        frames = split_frames(archive);
    }

    Bytes header;
    std::vector<Bytes> slices;
    Bytes archive;
    std::vector<Bytes> frames;  // header, four slices, index
};

// Verify must fail, and so must a full read and a query that needs every slice. Until then, a file yields only a
// prefix of the right records.
void expect_refused(const Sample& sample, const Bytes& damaged) {
    both_ways(damaged, [](Source& source) { EXPECT_TRUE(error_of([&] { ArchiveReader(source).verify(); })); });
    for (const std::vector<Region>& regions : {std::vector<Region>{}, {Region{0}}}) {
        both_ways(damaged, [&](Source& source) {
            std::size_t good = 0;
            EXPECT_TRUE(error_of([&] {
                ArchiveReader reader(source);
                Cursor cursor = reader.read({.regions = regions});
                while (const auto batch = cursor.next()) {
                    const Bytes records(batch->records.begin(), batch->records.end());
                    EXPECT_TRUE(!source.size() || records == sample.slices.at(good++));
                }
            }));
        });
    }
}

void expect_salvaged(const Bytes& damaged, const std::vector<Bytes>& slices, const std::string& loss) {
    both_ways(damaged, [&](Source& source) {
        const Salvaged out = salvage(source, source.size() ? 2 : 1);
        EXPECT_EQ(out.records, join(slices));
        EXPECT_NE(out.losses.find(loss), std::string::npos) << out.losses;
    });
}

// info() makes the checks of the stored bytes that every read makes, without the cost of setting up a decoder.
TEST(Damage, AnyChangedByteIsCaughtAndCostsOnlyItsFrame) {
    const Sample sample;
    ASSERT_EQ(sample.frames.size(), 6U);
    std::size_t at = 0;
    for (std::size_t frame = 0; frame < 6; ++frame) {
        std::vector<Bytes> rest = sample.slices;
        std::string loss = frame == 0 ? "lost the header" : "lost the index";
        if (frame >= 1 && frame <= 4) {
            rest[frame - 1].clear();
            loss = "lost slice " + std::to_string(frame - 1) + ": records " + std::to_string(2 * frame - 1) + '-';
        }
        const ByteView body = ByteView(sample.frames[frame]).subspan(kHeadBytes);
        const std::size_t page = at + kHeadBytes + archive::front_bytes(load<FrameHead>(&sample.archive[at]), body);
        for (const std::size_t end = at + sample.frames[frame].size(); at < end; ++at) {
            if (at == page) loss.replace(loss.find(": "), 2, " (");
            SCOPED_TRACE(at);
            Bytes damaged = sample.archive;
            damaged[at] ^= 1 << at % 8;
            both_ways(damaged, [](Source& source) { EXPECT_TRUE(error_of([&] { ArchiveReader(source).info(); })); });
            if (at % 23 != 0) continue;
            expect_refused(sample, damaged);
            expect_salvaged(damaged, rest, loss);
        }
    }
}

TEST(Damage, AnyCutIsCaught) {
    const Sample sample;
    std::size_t whole_frames = 0;
    std::size_t their_bytes = 0;
    for (std::size_t size = 0; size < sample.archive.size(); ++size) {
        SCOPED_TRACE(size);
        if (size == their_bytes + sample.frames[whole_frames].size())
            their_bytes += sample.frames[whole_frames++].size();
        const Bytes cut(sample.archive.data(), sample.archive.data() + size);
        both_ways(cut, [](Source& source) {
            EXPECT_EQ(error_of([&] { ArchiveReader(source).info(); }), ErrorKind::truncated);
        });
        if (whole_frames > 0 && (size == their_bytes || size % 41 == 0)) {
            expect_refused(sample, cut);
            expect_salvaged(cut, {sample.slices.data(), sample.slices.data() + whole_frames - 1}, "lost the index");
        }
    }
}

TEST(Damage, DroppedRepeatedAndSwappedFramesAreCaught) {
    const Sample sample;
    for (std::ptrdiff_t i = 0; i < 6; ++i) {
        SCOPED_TRACE(i);
        std::vector<Bytes> frames = sample.frames;
        frames.erase(frames.begin() + i);
        expect_refused(sample, join(frames));
        for (std::ptrdiff_t j = 0; j < 6; ++j) {
            frames = sample.frames;
            frames.insert(frames.begin() + j, sample.frames[i]);
            expect_refused(sample, join(frames));
            frames = sample.frames;
            std::swap(frames[i], frames[j]);
            if (i != j) expect_refused(sample, join(frames));
        }
    }
    expect_refused(sample, join({sample.archive, sample.archive}));
    expect_refused(sample, join({sample.archive, {0}}));
}

TEST(Damage, AForeignFrameIsCaughtEvenUnderTheSameHeader) {
    const Sample sample;
    for (const Sample& other : {Sample(2), Sample(1, 1)}) {
        for (std::size_t i = 0; i < 6; ++i) {
            SCOPED_TRACE(i);
            std::vector<Bytes> frames = sample.frames;
            frames[i] = other.frames[i];
            if (frames == sample.frames) continue;
            expect_refused(sample, join(frames));
            if (i < 2 || i > 4) continue;
            std::vector<Bytes> rest = sample.slices;
            rest[i - 1].clear();
            expect_salvaged(join(frames), rest, "belongs to another archive");
        }
    }
}

TEST(Damage, AQueryIsUnharmedByDamageElsewhere) {
    const Sample sample;
    std::vector<Bytes> frames = sample.frames;
    frames[1].back() ^= 1;
    const Bytes damaged = join(frames);
    MemorySource source(damaged);
    EXPECT_EQ(drain(ArchiveReader(source).read({.regions = {{0, 5000, 6000}}})), Bytes());
    ArchiveReader reader(source);
    EXPECT_EQ(drain(reader.read({.regions = {{0, 600, 800}}})), sample.slices[3]);
    try {
        reader.verify();
        ADD_FAILURE() << "the damage passed";
    } catch (const Error& error) {
        const std::string place = "slice 0 (records 1-2, at byte " + std::to_string(frames[0].size()) + "): corrupt";
        EXPECT_EQ(std::string(error.what()).substr(0, place.size()), place);
    }
}

TEST(Salvage, OfAWholeArchiveLosesNothing) {
    const Sample sample;
    both_ways(sample.archive, [&](Source& source) {
        const Salvaged out = salvage(source);
        EXPECT_EQ(out.header, sample.header);
        EXPECT_EQ(out.records, join(sample.slices));
        EXPECT_EQ(out.losses, "");
    });
}

TEST(Salvage, FindsSlicesPastMissingAndInsertedBytes) {
    const Sample sample;
    const auto& f = sample.frames;
    const auto& s = sample.slices;
    const Bytes shortened(f[2].begin(), f[2].begin() + kHeadBytes + 3);
    expect_salvaged(join({f[0], f[1], shortened, f[3], f[4]}), {s[0], s[2], s[3]}, "lost slice 1: records 3-4");
    expect_salvaged(join({f[0], f[1], f[4], f[5]}), {s[0], s[3]}, "lost slices 1-2: records 3-6");
    expect_salvaged(join({f[0], f[1], f[2], f[3], f[5]}), {s[0], s[1], s[2]}, "lost slice 3: records 7-8");
    expect_salvaged(join({f[0], f[1], f[2], f[2], f[3], f[4], f[5]}), s, "repeat");
    expect_salvaged(join({f[0], f[1], f[3], f[2], f[4], f[5]}), {s[0], s[2], s[1], s[3]}, "out of order");
    for (const std::size_t junk : {std::size_t{1}, 65'534 - f[0].size(), std::size_t{200'000}}) {
        expect_salvaged(join({f[0], Bytes(junk, 0x89), f[1], f[2], f[3], f[4], f[5]}), s, "skipped damaged data");
    }
}

TEST(Salvage, ReadsPastABadSector) {
    struct FailingDisk final : Source {
        explicit FailingDisk(ByteView bytes) : memory(bytes) {}
        std::size_t read(MutableBytes into) override { return memory.read(into); }
        [[nodiscard]] std::optional<std::uint64_t> size() const override { return memory.size(); }
        std::size_t read_at(std::uint64_t offset, MutableBytes into) const override {
            if (offset < 3 * 4096 && offset + into.size() > 2 * 4096) throw Error(ErrorKind::io, "a bad sector");
            return memory.read_at(offset, into);
        }
        MemorySource memory;
    };
    const Bytes small = bam_record({}, 0);
    const Bytes archive =
        compress(join({plain_header(1), small, bam_record({.bases = 50'000}, 1), small}), {.slice_bytes = 1});
    FailingDisk disk(archive);
    EXPECT_EQ(error_of([&] { decompress(disk); }), ErrorKind::io);
    EXPECT_EQ(salvage(disk).records, join({small, small}));
}

TEST(Salvage, StandsInForALostHeader) {
    const Sample sample(2);
    both_ways(join({sample.frames[2], sample.frames[3]}), [&](Source& source) {
        ArchiveReader reader(source, {.salvage = true});
        EXPECT_EQ(reader.header_text(), "@SQ\tSN:lost0\tLN:2147483647\n@SQ\tSN:lost1\tLN:2147483647\n");
        EXPECT_EQ(drain(reader.read()), join({sample.slices[1], sample.slices[2]}));
    });
    both_ways(sample.header, [](Source& source) { EXPECT_EQ(error_of([&] { salvage(source); }), ErrorKind::corrupt); });
}

// Rebuilds the links and the index, as a writer would have made them for these frames.
Bytes relink(std::vector<Bytes> frames, const Sample& sample) {
    archive::IndexBuilder builder;
    std::uint64_t link = 0;
    std::uint64_t offset = 0;
    for (Bytes& frame : frames) {
        if (&frame == &frames.back()) {
            const Buffer raw = builder.finish(offset);
            Buffer body;
            archive::encode_index(raw.view(), body);
            frame.resize(kHeadBytes);
            frame.insert(frame.end(), body.data(), body.data() + body.size());
            forge(frame, [&](FrameHead& head) {
                head.flags = builder.flags();
                head.raw_bytes = raw.size();
                head.raw_checksum = archive::checksum(raw.view());
            });
        }
        forge(frame, [&](FrameHead& head) { head.link = link; });
        const auto head = load<FrameHead>(frame.data());
        if (head.kind == archive::kSliceFrame) {
            archive::PageSummary summary;
            summary.gather(sample.slices[head.slices_before], 0, head.references);
            builder.add(head, offset, 0, 1, summary);
        }
        link = head.seal;
        offset += frame.size();
    }
    return join(frames);
}

void expect_error(const Bytes& archive, ErrorKind kind) {
    both_ways(archive, [&](Source& source) { EXPECT_EQ(error_of([&] { decompress(source); }), kind); });
}

TEST(Future, AnUnknownVersionFlagKindOrModelNeedsANewerRelease) {
    const Sample sample;
    const auto changed = [&](std::size_t at, const std::function<void(FrameHead&)>& change) {
        std::vector<Bytes> frames = sample.frames;
        forge(frames[at], change);
        return relink(frames, sample);
    };
    EXPECT_EQ(changed(0, [](FrameHead&) {}), sample.archive);
    expect_error(changed(0, [](FrameHead& head) { head.version = archive::kFormatVersion + 1; }),
                 ErrorKind::unsupported);
    expect_error(changed(2, [](FrameHead& head) { head.flags = 1; }), ErrorKind::unsupported);
    expect_error(changed(0, [](FrameHead& head) { head.kind = 'X'; }), ErrorKind::unsupported);
    for (const std::size_t at : {kHeadBytes, kHeadBytes + 1}) {  // the header's model, and a section's method
        std::vector<Bytes> frames = sample.frames;
        frames[0][at] = 9;
        expect_error(relink(frames, sample), ErrorKind::unsupported);
    }
}

TEST(Future, AFrameOfALowerCaseKindIsSkipped) {
    const Sample sample;
    std::vector<Bytes> frames = sample.frames;
    Bytes extra = frames[3];
    forge(extra, [](FrameHead& head) {
        head.kind = 'x';
        head.records = 0;
    });
    frames.insert(frames.begin() + 3, extra);
    const Bytes archive = relink(frames, sample);
    both_ways(archive, [&](Source& source) { EXPECT_EQ(ArchiveReader(source).verify(), 8U); });
    both_ways(archive, [&](Source& source) { EXPECT_EQ(salvage(source).losses, ""); });
}

TEST(Forgery, DecodedBytesAndTheIndexAreCheckedToo) {
    const Sample sample;
    for (const std::size_t at : {0, 2}) {
        std::vector<Bytes> frames = sample.frames;
        constexpr std::size_t kPageRawChecksum = kHeadBytes + 4 + 1 + 4 + 8;  // after its counts and its other checksum
        frames[at][at == 0 ? offsetof(FrameHead, raw_checksum) + 5 : kPageRawChecksum + 5] ^= 1;
        expect_error(relink(frames, sample), ErrorKind::corrupt);
        expect_salvaged(relink(frames, sample),
                        {sample.slices[0], at == 0 ? sample.slices[1] : Bytes(), sample.slices[2], sample.slices[3]},
                        "not match");
    }
    Sample moved = sample;
    std::swap(moved.slices[0], moved.slices[1]);
    both_ways(relink(sample.frames, moved),
              [](Source& source) { EXPECT_EQ(error_of([&] { ArchiveReader(source).verify(); }), ErrorKind::corrupt); });
}

TEST(Forgery, AHugeDeclaredSizeIsRefused) {
    const Sample sample;
    const auto header_with = [&](const std::function<void(FrameHead&)>& change) {
        Bytes frame = sample.frames[0];
        forge(frame, change);
        return frame;
    };
    expect_error(header_with([](FrameHead& head) { head.body_bytes = 0xffffffff; }), ErrorKind::too_large);
    expect_error(header_with([](FrameHead& head) { head.body_bytes = kMaxFrameBytes; }), ErrorKind::truncated);
    expect_error(header_with([](FrameHead& head) { head.raw_bytes = kMaxHeaderBytes + 1; }), ErrorKind::too_large);
    expect_error(header_with([](FrameHead& head) { head.references = 0xffffffff; }), ErrorKind::too_large);
    expect_error(header_with([](FrameHead& head) { head.references = kMaxReferences; }), ErrorKind::corrupt);

    std::vector<Bytes> frames = sample.frames;
    forge(frames[1], [](FrameHead& head) { head.raw_bytes = kMaxSliceBytes + 1; });
    const Bytes forged = join(frames);
    PipeSource pipe(forged);
    EXPECT_EQ(error_of([&] { decompress(pipe); }), ErrorKind::too_large);

    const Bytes section = {1, 0x80, 0x80, 0x80, 0x80, 0x02, 2, 0, 0};  // zstd, 512 MiB from 2 bytes
    ByteReader in(section, "a section");
    EXPECT_EQ(error_of([&] { archive::Section(in, kMaxHeaderBytes); }), ErrorKind::corrupt);
}

}  // namespace
}  // namespace ransack::test
