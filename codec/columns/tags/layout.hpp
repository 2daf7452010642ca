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

    // Whether some long values still lie in the records.
    [[nodiscard]] bool reads_records() const { return reads_records_; }

    // What a column's values take in their records.
    [[nodiscard]] std::uint64_t raw_bytes(std::size_t column) const { return open_[column].bytes; }

private:
    // The arrays of a column, while they grow.
    struct Open {
        // The name and type of its last tag, and how to read a number of that type.
        std::uint32_t head = kNone;
        std::uint32_t size = 0;
        std::uint32_t mask = 0;
        std::uint32_t sign = 0;

        std::uint32_t count = 0;
        std::uint32_t capacity = 0;
        std::uint32_t next_record = 0;  // the first that may add to it
        std::uint64_t bytes = 0;
        std::uint32_t* records = nullptr;  // null until a record has lacked the tag
        std::uint32_t* numbers = nullptr;
        std::uint8_t* types = nullptr;
        Text* texts = nullptr;
    };

    // For the first of `tags`. Null if that is malformed, there can be no such column, or the record has used it.
    Open* column_for(ByteView tags, std::uint32_t record);
    Open* column_at(std::size_t place);
    std::size_t open_column(std::size_t place);

    // Makes room for a value of `record`, and returns its index.
    std::size_t append(Open& open, std::uint32_t record);
    void grow(Open& open, std::uint32_t record);
    void add_text(Open& open, std::uint32_t record, Text text);
    Text pooled(Text text);
    Text layout_of(std::size_t count);

    Reads* reads_ = nullptr;
    bool reads_records_ = false;
    std::vector<std::uint8_t> columns_;  // column + 1 by kind and name
    std::vector<std::size_t> claimed_;   // the places in columns_ that this slice has set
    std::array<Open, kMaxTagColumns + 1> open_{};
    std::array<Open*, kMaxTagColumns + 2> order_{};  // the columns of the last record's tags, and stale ones after them
    MutableBytes pool_;                              // room for layouts and short texts
};

void put_layouts(Writer& writer, Reads& reads);

// Fills reads.layouts, and the records of each of reads.tags.
void get_layouts(Reader& reader, Reads& reads);

}  // namespace ransack::columns
