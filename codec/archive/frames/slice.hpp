// A slice frame: a front, which lists the pages and holds what they share, and then the pages. In format 1 the front is
// the whole body, and stands for one page.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "archive/frames/frame_reader.hpp"
#include "columns/slice.hpp"

namespace ransack::archive {

struct PageHead {
    std::uint32_t records = 0;
    std::uint32_t raw_bytes = 0;
    std::uint32_t stored_bytes = 0;
    std::uint64_t stored_checksum = 0;
    std::uint64_t raw_checksum = 0;

    // These follow from the pages before.
    std::uint32_t records_before = 0;  // in the slice
    std::uint32_t offset = 0;          // in the frame's body
};

// Appends a front.
void put_front(std::span<const PageHead> pages, ByteView shared, Buffer& out);

// Several threads may use it at once. Its errors say where they are.
class Slice {
public:
    // The frame has passed load_body(). Its body has the front, and as many of the pages as were read with it.
    // `finder` learns of its contigs, and must outlive it.
    Slice(Frame frame, reference::Finder& finder);

    [[nodiscard]] const Frame& frame() const { return frame_; }
    [[nodiscard]] const std::vector<PageHead>& pages() const { return pages_; }

    // Where the page ends in the archive.
    [[nodiscard]] std::uint64_t end_of(std::size_t page) const;

    // A page's stored bytes, unchecked: in the frame if it has them, and otherwise read into `room`.
    ByteView fetch(const Source& source, std::size_t page, Buffer& room) const;

    // Throws unless `stored` are the page's bytes.
    void check(std::size_t page, ByteView stored) const;

    // Checks and decodes, in working memory that belongs to the calling thread.
    void decode(std::size_t page, ByteView stored, const Selection& selection, Buffer& records) const;

    [[nodiscard]] std::vector<columns::ColumnUsage> describe() const {
        return shared().describe(frame_.head.body_bytes);
    }

private:
    void read_front();
    [[nodiscard]] columns::SharedPart& shared() const { return *shared_; }

    // Such as "slice 3, page 2 (records 101-200, at byte 4096)".
    [[nodiscard]] std::string place(std::size_t page) const;

    Frame frame_;
    reference::Finder& finder_;
    std::vector<PageHead> pages_;
    std::unique_ptr<columns::SharedPart> shared_;
};

}  // namespace ransack::archive
