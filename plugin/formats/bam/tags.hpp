// The optional fields of a raw BAM record.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/buffer.hpp"
#include "columns/record.hpp"
#include "plugin/files/text.hpp"

namespace ransack::alignment {

// One whole tag: two letters, a type and a value.
struct Tag {
    ByteView bytes;

    [[nodiscard]] std::string_view name() const { return as_text(bytes.first(2)); }
    [[nodiscard]] char type() const { return static_cast<char>(bytes[2]); }
    [[nodiscard]] ByteView value() const { return bytes.subspan(3); }
};

// The size of a value of a fixed-width type, or 0 for any other letter.
std::size_t tag_value_bytes(char type);

// Removes the first tag from `tags`, which is not empty. Gives nothing if it is malformed.
std::optional<Tag> take_tag(ByteView& tags);

// A record's CIGAR, as SAM shows it. One with more than 65,535 operations lies in a CG tag, behind a stand-in.
struct Cigar {
    ByteView operations;
    const std::uint8_t* tag = nullptr;  // the CG tag that it came from
};

Cigar real_cigar(const columns::Record& record);

// Completes the record that starts at `start` and ends `out`. Its CIGAR field holds `operations` entries, which move to
// a CG tag if there are too many; its size, bin and operation count are then set.
void finish_record(std::size_t start, std::size_t operations, Buffer& out);

}  // namespace ransack::alignment
