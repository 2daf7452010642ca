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
    // The arrays of a column, while they grow.
    struct Open {
        std::uint32_t count = 0;
        std::uint32_t capacity = 0;
        std::uint32_t last_record = kNone;
        std::uint32_t* records = nullptr;
        std::uint32_t* numbers = nullptr;
        std::uint8_t* types = nullptr;
        Text* texts = nullptr;
    };

    // Makes room for a value of `record` in the column with this kind and name. Null if there can be no such column,
    // or the record has used it.
    Open* claim(std::size_t place, std::uint32_t record);
    std::size_t open_column(std::size_t place);
    void grow(std::size_t column, std::uint32_t record);
    Text settle(Text before, Text text);

    Reads* reads_ = nullptr;
    std::vector<std::uint8_t> columns_;  // column + 1 by kind and name
    std::vector<std::size_t> claimed_;   // the places in columns_ that this slice has set
    std::array<Open, kMaxTagColumns + 1> open_{};
    MutableBytes pool_;  // room for layouts and short texts
    std::uint8_t* layout_ = nullptr;
};

void put_layouts(Writer& writer, Reads& reads);

// Fills reads.layouts, and the records of each of reads.tags.
void get_layouts(Reader& reader, Reads& reads);

}  // namespace ransack::columns
