// SAM records to raw BAM records.
//
// htslib's parser repairs what it dislikes: it unmaps reads, and turns unknown contigs and letters into "*" and N. This
// one writes the same bytes for ordinary records, keeps every other value that BAM can hold, and refuses the rest.
#pragma once

#include <cstdint>
#include <string_view>

#include "base/buffer.hpp"
#include "plugin/formats/bam/header.hpp"
#include "plugin/formats/sam/lines.hpp"

namespace ransack::alignment {

class SamParser {
public:
    explicit SamParser(const Header& header) : header_(header) {}

    // Appends the record to `out`.
    void parse(const SamFields& fields, Buffer& out);

    [[nodiscard]] bool met_floats() const { return met_floats_; }

private:
    std::int32_t reference_id(std::string_view name, SamColumn column);

    const Header& header_;
    std::int32_t last_id_ = -1;
    bool met_floats_ = false;
};

// Checks only that the fields are a SAM record's: numbers where they belong, and a quality for each base.
void check_shape(const SamFields& fields);

}  // namespace ransack::alignment
