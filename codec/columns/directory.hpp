// The start of a slice's shared bytes: how many records it has, and where each column lies.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/buffer.hpp"
#include "ransack/bytes.hpp"

namespace ransack::columns {

// Stored in archives. A column's model reads only columns before it in this order.
enum class ColumnId : std::uint8_t {
    links,
    flag,
    ref,
    pos,
    length,
    cigar,
    mapq,
    mate,
    bin,
    seq,
    md_reference,
    qual,
    name,
    layout,
    tag,
};

inline constexpr std::size_t kFixedColumns = static_cast<std::size_t>(ColumnId::tag);
inline constexpr std::size_t kMaxTagColumns = 200;

// Two letters and a kind: 'i' for an integer of any width, else the BAM type, or kUnparsed.
using TagKey = std::array<std::uint8_t, 3>;

inline std::uint32_t tag_name(TagKey key) { return key[0] | key[1] << 8 | key[2] << 16; }

// The rest of a record's tags as they stand, from the first that is malformed or has no column.
inline constexpr std::uint8_t kUnparsed = '?';

struct ColumnEntry {
    ColumnId id{};
    TagKey key{};
    std::uint8_t model = 0;
    bool starts_group = false;  // else, in a page, it runs on from the column before
    std::uint32_t methods = 0;
    std::uint64_t raw_bytes = 0;
    std::uint64_t page_bytes = 0;  // its share of the pages
    ByteView payload;              // its shared bytes
};

struct Directory {
    std::size_t records = 0;
    std::vector<ColumnEntry> columns;  // the fixed ones in order, then the tags
};

void write_directory(const Directory& directory, Buffer& out);

// Format 1 is not paged.
Directory read_directory(ByteView shared, bool paged);

}  // namespace ransack::columns
