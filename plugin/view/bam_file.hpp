// An archive seen as a BAM file. This holds its header and index, and no records. Any thread may use it.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "archive/reading/container.hpp"
#include "plugin/view/indexes.hpp"
#include "plugin/view/layout.hpp"

namespace ransack::view {

// Beside the bits of Field: the RG tag alone.
inline constexpr std::uint32_t kFieldReadGroup = 1U << 31;

struct Page {
    std::uint64_t number = 0;
    std::uint32_t fields = kFieldAll;  // those that were asked for
    Buffer records;
    std::vector<std::size_t> ends;  // of its segments' records, if they lack fields; otherwise empty

    // As read_framed() does, at `offset` in the file, which lies in `segment` of this page.
    std::size_t read(const Segment& segment, std::uint64_t offset, MutableBytes into) const;
};

class BamFile {
public:
    // `source` must be able to seek. `fasta` is as for ArchiveReader::use_fasta().
    explicit BamFile(std::unique_ptr<Source> source, const std::string& fasta = "");

    // No other has the same, in the life of the process.
    [[nodiscard]] std::uint64_t serial() const { return serial_; }
    [[nodiscard]] const Layout& layout() const { return layout_; }
    [[nodiscard]] std::size_t page_bytes(std::uint64_t page) const { return index_.pages()[page].raw_bytes; }

    [[nodiscard]] bool has_index(IndexKind kind) const;

    // The same for each kind, without reading the archive's own index.
    static std::array<bool, 2> peek_at_indexes(Source& source);

    // The whole index file. Throws unsupported unless has_index().
    [[nodiscard]] Buffer make_index(IndexKind kind) const;

    [[nodiscard]] bool in_records(std::uint64_t offset) const;

    // Reads the header or the end block, as read_framed() does. Returns 0 only at the end of the file.
    std::size_t read_outside_records(std::uint64_t offset, MutableBytes into) const;

    // Decodes the page and fields that `page` names.
    void decode(Page& page) const;

private:
    const std::uint64_t serial_;
    const std::unique_ptr<Source> source_;
    mutable std::mutex header_mutex_;  // the container decodes the header on first use
    mutable archive::Container container_;
    archive::Index& index_;
    const Layout layout_;
};

}  // namespace ransack::view
