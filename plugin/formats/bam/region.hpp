// Regions in samtools' syntax, and the records that lie in them.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "columns/record.hpp"
#include "plugin/formats/bam/header.hpp"
#include "ransack/archive.hpp"

namespace ransack::alignment {

// The names by which a user may mean the references of a header, which must outlive this.
class ReferenceNames {
public:
    explicit ReferenceNames(const Header& header) : header_(header) {}

    // Also by an alternative name (AN). The first name that is not found costs a pass over the header's text.
    std::optional<std::int32_t> find(std::string_view name);

    // The header's name for `name` in the other convention: "chr1" for "1", "MT" for "chrM", and so on.
    [[nodiscard]] std::optional<std::string> other_spelling(std::string_view name) const;

    // For a name that was not found: the rest of a sentence of which it is the subject.
    [[nodiscard]] std::string why_not(std::string_view name) const;

private:
    const Header& header_;
    std::optional<std::map<std::string_view, std::string_view>> alternatives_;
};

// NAME, NAME:FROM, NAME:FROM-TO, {NAME}:FROM-TO, "*" or ".". A name may be an alternative (AN) from the header. Throws
// invalid_argument for a region that is malformed, ambiguous or on no reference of the header.
Region parse_region(const std::string& text, const Header& header);

// Tells whether a record lies in any of some regions, in logarithmic time.
class RegionSet {
public:
    explicit RegionSet(std::vector<Region> regions);

    [[nodiscard]] bool overlaps(const columns::Record& record) const;

private:
    std::vector<Region> regions_;  // sorted, each `end` raised to the greatest so far on its reference
};

}  // namespace ransack::alignment
