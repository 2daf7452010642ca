#include "archive/frames/frame_reader.hpp"

#include <algorithm>
#include <array>

#include "base/fail.hpp"

namespace ransack::archive {
namespace {

// From a source that can seek, a slice's pages are left to be read one by one.
void read_body(Source& source, Frame& frame) {
    frame.body.clear();
    const std::optional<std::uint64_t> size = source.size();
    const auto read_up_to = [&](std::size_t bytes) {
        const std::size_t held = frame.body.size();
        if (size) frame.body.reserve(bytes);
        return bytes <= held || read_more(source, frame.offset + kHeadBytes + held, bytes - held, frame.body);
    };
    const bool by_pages = size && frame.head.paged();
    if ((size && frame.offset + frame.head.frame_bytes() > *size) ||
        !read_up_to(by_pages ? kFrontLengthBytes : frame.head.body_bytes) ||
        !read_up_to(front_bytes(frame.head, frame.body.view()))) {
        fail_truncated("the archive ends inside it");
    }
    frame.loaded = !by_pages;
}

Frame find_index(Source& source) {
    const std::uint64_t size = source.size().value_or(0);
    std::array<std::uint8_t, kHeadBytes> bytes{};
    std::optional<FrameHead> head;
    std::uint64_t length = 0;
    if (size > kHeadBytes && source.read_at(size - kFooterBytes, {bytes.data(), kFooterBytes}) == kFooterBytes) {
        length = load<std::uint64_t>(bytes.data());
        if (length < size && source.read_at(size - length, bytes) == kHeadBytes) head = unseal_head(bytes.data());
    }
    if (!head || head->kind != kIndexFrame || head->frame_bytes() != length) {
        fail_truncated("the archive does not end with its index: it was cut short, or its end is damaged");
    }
    Frame frame{.head = *head, .offset = size - length, .body = {}};
    at_place([&] { return frame.place(); }, [&] { check_head(frame.head); });
    return frame;
}

}  // namespace

std::size_t read_fully(Source& source, std::uint64_t offset, MutableBytes into) {
    if (source.size()) return source.read_at(offset, into);
    std::size_t done = 0;
    while (done < into.size()) {
        const std::size_t count = source.read(into.subspan(done));
        if (count == 0) break;
        done += count;
    }
    return done;
}

bool read_more(Source& source, std::uint64_t offset, std::size_t count, Buffer& out) {
    constexpr std::size_t kFirstStep = std::size_t{1} << 20;
    while (count > 0) {
        const std::size_t start = out.size();
        const std::size_t step = std::min(count, std::max(kFirstStep, start));
        const std::size_t got = read_fully(source, offset, {out.extend(step), step});
        out.resize(start + got);
        if (got < step) return false;
        offset += step;
        count -= step;
    }
    return true;
}

void read_frame(Source& source, std::uint64_t offset, Frame& frame) {
    std::array<std::uint8_t, kHeadBytes> bytes{};
    const std::size_t count = read_fully(source, offset, bytes);
    if (offset == 0 && !std::equal(&bytes[0], &bytes[std::min(count, kMarker.size())], kMarker.begin())) {
        throw Error(ErrorKind::corrupt, "not a ransack archive");
    }
    if (count < kHeadBytes) {
        fail_truncated("the archive ends at byte " + std::to_string(offset + count) + ", before its index does");
    }
    const std::optional<FrameHead> head = unseal_head(bytes.data());
    if (!head) fail_corrupt("the frame head at byte " + std::to_string(offset) + " does not match its checksum");
    frame.head = *head;
    frame.offset = offset;
    frame.loaded = false;
    at_place([&] { return frame.place(); },
             [&] {
                 check_head(frame.head);
                 if (!source.size()) read_body(source, frame);
             });
}

void load_body(Source& source, Frame& frame) {
    at_place([&] { return frame.place(); },
             [&] {
                 if (!frame.loaded) read_body(source, frame);
                 check_stored(front_of(frame.head, frame.body.view()), frame.head.body_checksum);
             });
}

Index read_index(Source& source) {
    Frame frame = find_index(source);
    load_body(source, frame);
    return at_place([&] { return frame.place(); }, [&] { return Index(frame.head, frame.body.view()); });
}

IndexOutline read_index_outline(Source& source) {
    const FrameHead head = find_index(source).head;
    const unsigned flags = head.version >= 2 ? head.flags : read_index(source).flags();
    return {(flags & kGroupedFlag) != 0, (flags & kFarReachFlag) != 0};
}

}  // namespace ransack::archive
