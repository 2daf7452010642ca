// The index: an entry for each slice and page, and a tally for each reference that has records.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "archive/frames/frame.hpp"
#include "archive/index/summary.hpp"
#include "base/buffer.hpp"
#include "base/byte_reader.hpp"

namespace ransack::archive {

// The index frame's body, and so the file, ends with that frame's length.
inline constexpr std::size_t kFooterBytes = 8;

struct SliceEntry {
    std::uint64_t offset = 0;  // of its frame in the file
    std::uint64_t seal = 0;
    std::uint64_t first_page = 0;
    std::uint64_t end_page = 0;
    Extent extent;  // of all its pages
};

struct PageEntry {
    std::uint64_t first_byte = 0;  // of its records, among all the records' bytes
    std::uint32_t raw_bytes = 0;
    std::uint32_t slice = 0;
    Extent extent;
};

// The same slices always give the same bytes, which lets verify rebuild the index and compare.
class IndexBuilder {
public:
    // For page `number` of the `pages` that the slice at `offset` has.
    void add(const FrameHead& head, std::uint64_t offset, std::size_t number, std::size_t pages,
             const PageSummary& summary);

    // For the index frame's head.
    [[nodiscard]] std::uint16_t flags() const;

    // The index before compression, for a frame at `offset`.
    [[nodiscard]] Buffer finish(std::uint64_t offset) const;

private:
    [[nodiscard]] bool grouped() const;
    [[nodiscard]] bool in_header_order() const;

    Buffer slices_;
    std::uint64_t last_offset_ = 0;
    std::uint64_t record_bytes_ = 0;
    std::int64_t reach_ = 0;
    bool rising_ = true;
    std::int32_t last_reference_ = Region::kUnplaced;
    std::int32_t last_position_ = 0;
    std::vector<Tally> tallies_;  // by reference + 1; those with no bytes are unused
};

// Appends the index frame's body.
void encode_index(ByteView raw, Buffer& out);

class Index {
public:
    // `body` has passed its checksum.
    Index(const FrameHead& head, ByteView body);

    [[nodiscard]] const FrameHead& head() const { return head_; }
    [[nodiscard]] std::uint64_t offset() const { return offset_; }  // where the writer put its frame
    [[nodiscard]] const std::vector<SliceEntry>& slices() const { return slices_; }
    [[nodiscard]] const std::vector<PageEntry>& pages() const { return pages_; }
    [[nodiscard]] std::uint64_t record_bytes() const { return record_bytes_; }
    [[nodiscard]] std::int64_t reach() const { return reach_; }

    // Each reference's records lie together and by position, and unplaced ones last: what a BAM index needs.
    [[nodiscard]] bool grouped() const { return order_ != kUnsorted; }

    // And the references come in the header's order.
    [[nodiscard]] bool sorted() const { return order_ == kSorted; }

    // What the head's flags are since version 2.
    [[nodiscard]] std::uint16_t flags() const;

    // Whether it says what IndexBuilder::finish() gave, and perhaps more.
    [[nodiscard]] bool matches(ByteView rebuilt) const;

    // By reference, unplaced first. Parsed on first use: a query needs none. Bytes are known only if grouped().
    const std::vector<Tally>& tallies();

    enum Order : std::uint8_t { kUnsorted, kGrouped, kSorted };

private:
    void read_slice(ByteReader& in);

    FrameHead head_;
    Order order_ = kUnsorted;
    std::int64_t reach_ = 0;
    std::uint64_t offset_ = 0;
    std::uint64_t record_bytes_ = 0;
    std::vector<SliceEntry> slices_;
    std::vector<PageEntry> pages_;
    std::size_t entry_bytes_ = 0;  // before the tallies
    std::uint64_t entry_checksum_ = 0;
    Buffer stored_tallies_;
    std::optional<std::vector<Tally>> tallies_;
};

}  // namespace ransack::archive
