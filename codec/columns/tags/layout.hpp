// Splits records' tags into a column for each, and a layout that keeps their order.
#pragma once

#include <cstdint>

#include "columns/reads.hpp"

namespace ransack::columns {

// The bytes of a value of this BAM type, or 0 if it has no fixed size.
inline unsigned type_size(std::uint8_t type) {
    static constexpr std::array<std::uint8_t, 256> kSizes = [] {
        std::array<std::uint8_t, 256> sizes{};
        sizes['A'] = sizes['c'] = sizes['C'] = 1;
        sizes['s'] = sizes['S'] = 2;
        sizes['i'] = sizes['I'] = sizes['f'] = 4;
        return sizes;
    }();
    return kSizes[type];
}

// What a column's values take in their records.
std::uint64_t tag_bytes(const TagColumn& column);

// Keeps its tables between slices.
class TagSplitter {
public:
    TagSplitter();

    void start(Reads& reads);

    // Records come in order. `tags` must outlive the slice.
    void add(std::uint32_t record, ByteView tags);

    // Fills reads.layouts and reads.tags.
    void finish();

private:
    // A number and its BAM type, or where a text lies in its record's tags.
    struct Value {
        std::uint32_t first;
        std::uint32_t second;
    };

    // Returns the new column + 1, or 0 if there is no room.
    std::size_t open_column(std::size_t place);

    Reads* reads_ = nullptr;
    std::vector<std::uint8_t> columns_;  // column + 1 by kind and name
    std::vector<std::size_t> claimed_;   // the places in columns_ that this slice has set
    std::array<std::uint32_t, kMaxTagColumns + 1> last_record_{};
    std::array<std::uint32_t, kMaxTagColumns + 1> counts_{};
    std::span<const std::uint8_t*> origins_;
    Numbers sizes_;
    Buffer layouts_;
    Buffer values_;
};

void put_layouts(Writer& writer, Reads& reads);

// Fills reads.layouts, and the records of each of reads.tags.
void get_layouts(Reader& reader, Reads& reads);

}  // namespace ransack::columns
