// Reads any bytes as an archive: whole, by region, under salvage and through the scheme. They are tried as they are,
// and with their checksums mended, since otherwise a mutation would never get past the first.
#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>
#include <string>

#include "archive/fixtures.hpp"
#include "archive/frames/section.hpp"
#include "plugin/hfile/stream.hpp"
#include "support/errors.hpp"

namespace {

using namespace ransack;
using namespace ransack::test;
using archive::FrameHead;
using archive::kHeadBytes;

// Each page's checksum of its stored bytes. That of its records stays, so only a read of some fields gets past it.
void mend_pages(const FrameHead& head, MutableBytes body) {
    const ByteView front = archive::front_of(head, body);
    ByteReader in(front, "the front");
    ByteReader pages(body.subspan(front.size()), "the pages");
    in.take(archive::kFrontLengthBytes);
    for (std::uint64_t left = in.varint(); left > 0; --left) {
        in.varint();
        in.varint();
        const ByteView page = pages.take(in.varint());
        store(&body[in.take(16).data() - body.data()], archive::checksum(page));
    }
}

// Sizes that are allowed but large would only slow the search.
Bytes mend(ByteView input) {
    constexpr std::uint32_t kLargestRaw = 1 << 20;
    constexpr std::uint32_t kMostReferences = 1 << 12;
    Bytes bytes(input.begin(), input.end());
    std::uint64_t link = 0;
    for (std::size_t at = 0; bytes.size() - at >= kHeadBytes;) {
        auto head = load<FrameHead>(&bytes[at]);
        head.body_bytes = std::min<std::size_t>(head.body_bytes, bytes.size() - at - kHeadBytes);
        head.raw_bytes %= kLargestRaw;
        head.references %= kMostReferences;
        head.link = link;
        const MutableBytes body = MutableBytes(bytes).subspan(at + kHeadBytes, head.body_bytes);
        if (head.paged()) error_of([&] { mend_pages(head, body); });
        head.body_checksum = archive::checksum(archive::front_of(head, body));
        if (head.kind == archive::kIndexFrame) {
            error_of([&] {
                ByteReader in(body, "the index");
                const Buffer raw = archive::Section(in, kLargestRaw).decode();
                head.raw_bytes = raw.size();
                head.raw_checksum = archive::checksum(raw.view());
            });
        }
        archive::seal_head(head, &bytes[at]);
        link = head.seal;
        at += head.frame_bytes();
    }
    return bytes;
}

void read_through_scheme(ByteView bytes) {
    const int file = memfd_create("archive", 0);
    if (write(file, bytes.data(), bytes.size()) < 0) std::abort();
    const std::string path = "/proc/self/fd/" + std::to_string(file);
    error_of([&] { hfile::open_as_csi(path); });
    error_of([&] {
        const auto bam = hfile::open_as_bam(path, 1);
        Bytes piece(1 << 16);
        std::uint64_t offset = 0;
        while (const std::size_t count = bam->read(offset, piece)) offset += count;
        if (offset != bam->size()) std::abort();
    });
    close(file);
}

void read_every_way(ByteView bytes) {
    MemorySource file(bytes);
    PipeSource pipe(bytes);
    Bytes from_file;
    Bytes from_pipe;
    const bool file_fails = error_of([&] { from_file = decompress(file); }).has_value();
    const bool pipe_fails = error_of([&] { from_pipe = decompress(pipe); }).has_value();
    if (!file_fails && !pipe_fails && from_file != from_pipe) std::abort();
    if (!error_of([&] { ArchiveReader(file).verify(); }) && (file_fails || pipe_fails)) std::abort();

    error_of([&] { ArchiveReader(file).info(); });
    error_of([&] {
        ArchiveReader reader(file);
        (void)reader.counts(Region::kEverything);
        drain(reader.read({.selection = {kFieldMapq, {"NM"}}, .regions = {{Region::kUnplaced}, {0, 100, 900}}}));
    });
    error_of([&] {
        ArchiveReader reader(file);
        reader.attachment('o');
        drain(reader.read_merged({.selection = {kFieldAll - kFieldQual, {}}, .regions = {{0, 0, 500}, {0, 400}, {1}}}));
    });
    error_of([&] { drain(ArchiveReader(file, {.salvage = true}).read()); });
    read_through_scheme(bytes);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const ByteView input(data, size);
    const Bytes mended = mend(input);
    read_every_way(mended);
    if (!std::equal(mended.begin(), mended.end(), input.begin())) read_every_way(input);
    return 0;
}
