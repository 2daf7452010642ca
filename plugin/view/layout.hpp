// Where things lie in the BAM file that stands for an archive. It has a segment for the header, one for each page, and
// the end block. In a sorted archive each reference starts a segment too, so an index points only at the starts of
// segments. A segment is made of stored blocks whose sizes follow from its length, so every offset follows from the
// archive's index.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "archive/index/index.hpp"

namespace ransack::view {

struct Segment {
    std::uint64_t page = 0;
    std::size_t ordinal = 0;  // among its page's segments
    std::size_t skip = 0;     // the bytes of its page's records before it
    std::size_t bytes = 0;    // of records
    std::uint64_t start = 0;  // in the file
    bool padded = false;      // as the file's last is
};

class Layout {
public:
    // `index` must outlive it.
    Layout(std::uint64_t header_bytes, archive::Index& index);

    [[nodiscard]] std::uint64_t pages() const { return starts_.size() - 1; }

    // Of a page's first segment; for the number of pages, of the end block.
    [[nodiscard]] std::uint64_t start(std::uint64_t page) const { return starts_[page]; }
    [[nodiscard]] std::uint64_t file_bytes() const;

    // These take an offset in the file between the header and the end block.
    [[nodiscard]] std::uint64_t page_at(std::uint64_t offset) const;
    [[nodiscard]] Segment segment_at(std::uint64_t offset) const;

    [[nodiscard]] std::size_t segments_of(std::uint64_t page) const;

    // These count among the bytes of all the records. start_of() takes the start of a segment, or the end of the last.
    [[nodiscard]] std::uint64_t page_of(std::uint64_t record_byte) const;
    [[nodiscard]] std::uint64_t start_of(std::uint64_t record_byte) const;

private:
    // Where a reference begins inside a page.
    struct Cut {
        std::uint64_t record_byte = 0;
        std::uint64_t start = 0;
    };

    [[nodiscard]] std::size_t cuts_through(std::uint64_t offset) const;

    const archive::Index& index_;
    std::vector<std::uint64_t> starts_;
    std::vector<Cut> cuts_;
};

}  // namespace ransack::view
