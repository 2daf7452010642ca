#include "archive/frames/slice.hpp"

#include <utility>

#include "base/byte_reader.hpp"
#include "base/fail.hpp"
#include "reference/finder.hpp"

namespace ransack::archive {

void put_front(std::span<const PageHead> pages, ByteView shared, Buffer& out) {
    const std::size_t start = out.size();
    out.extend(kFrontLengthBytes);
    out.put_varint(pages.size());
    for (const PageHead& page : pages) {
        for (const std::uint32_t count : {page.records, page.raw_bytes, page.stored_bytes}) out.put_varint(count);
        out.put(page.stored_checksum);
        out.put(page.raw_checksum);
    }
    out.append(shared);
    store(&out[start], static_cast<std::uint32_t>(out.size() - start));
}

Slice::Slice(Frame frame, reference::Finder& finder) : frame_(std::move(frame)), finder_(finder) {
    at_place([&] { return frame_.place(); }, [&] { read_front(); });
}

void Slice::read_front() {
    const FrameHead& head = frame_.head;
    ByteReader in(front_of(head, frame_.body.view()), "its list of pages");
    PageHead sum{.offset = static_cast<std::uint32_t>(in.remaining())};
    if (!head.paged()) {
        pages_.push_back({head.records, head.raw_bytes, 0, checksum({}), head.raw_checksum, 0, sum.offset});
        sum.records = head.records;
        sum.raw_bytes = head.raw_bytes;
    }
    in.take(head.paged() ? kFrontLengthBytes : 0);
    const std::uint64_t listed = head.paged() ? in.varint() : 0;
    if (listed > kMaxSlicePages) fail_too_large("the number of its pages");
    for (std::uint64_t left = listed; left > 0; --left) {
        PageHead& page = pages_.emplace_back();
        page.records_before = sum.records;
        page.offset = sum.offset;
        sum.records += page.records = in.varint_up_to(head.records - sum.records);
        sum.raw_bytes += page.raw_bytes = in.varint_up_to(head.raw_bytes - sum.raw_bytes);
        sum.offset += page.stored_bytes = in.varint_up_to(head.body_bytes - sum.offset);
        page.stored_checksum = in.get<std::uint64_t>();
        page.raw_checksum = in.get<std::uint64_t>();
    }
    shared_ = std::make_unique<columns::SharedPart>(in.rest(), head.raw_bytes, head.paged());
    if (sum.records != head.records || shared_->records() != head.records) fail_corrupt("the number of records");
    if (sum.raw_bytes != head.raw_bytes || sum.offset != head.body_bytes) fail_corrupt("the sizes of its pages");
    finder_.learn(shared_->contigs());
}

std::uint64_t Slice::end_of(std::size_t page) const {
    return frame_.offset + kHeadBytes + pages_[page].offset + pages_[page].stored_bytes;
}

std::string Slice::place(std::size_t page) const {
    if (pages_.size() == 1) return frame_.place();
    const std::uint64_t before = frame_.head.records_before + pages_[page].records_before;
    return "slice " + std::to_string(frame_.head.slices_before) + ", page " + std::to_string(page) + " (records " +
           std::to_string(before + 1) + '-' + std::to_string(before + pages_[page].records) + ", at byte " +
           std::to_string(end_of(page) - pages_[page].stored_bytes) + ")";
}

ByteView Slice::fetch(const Source& source, std::size_t page, Buffer& room) const {
    const PageHead& head = pages_[page];
    if (frame_.loaded) {
        const ByteView rest = frame_.body.view().subspan(std::min<std::size_t>(head.offset, frame_.body.size()));
        return rest.first(std::min<std::size_t>(head.stored_bytes, rest.size()));
    }
    room.resize(head.stored_bytes);
    return room.view().first(room.empty() ? 0 : source.read_at(end_of(page) - room.size(), room.span()));
}

void Slice::check(std::size_t page, ByteView stored) const {
    at_place([&] { return place(page); },
             [&] {
                 if (stored.size() != pages_[page].stored_bytes) fail_truncated("the archive ends inside it");
                 check_stored(stored, pages_[page].stored_checksum);
             });
}

void Slice::decode(std::size_t page, ByteView stored, const Selection& selection, Buffer& records) const {
    thread_local columns::PageDecoder decoder;
    check(page, stored);
    const PageHead& head = pages_[page];
    at_place([&] { return place(page); },
             [&] {
                 decoder.decode(shared(), {stored, head.records, head.raw_bytes, frame_.head.references}, selection,
                                records, &finder_);
                 if (selection.all() && checksum(records.view()) != head.raw_checksum) {
                     fail_corrupt("the decoded records do not match their checksum");
                 }
             });
}

}  // namespace ransack::archive
