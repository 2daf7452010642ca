// Regions in samtools' syntax, and the records that lie in them.
#pragma once

#include <string>
#include <vector>

#include "columns/record.hpp"
#include "plugin/formats/bam/header.hpp"
#include "ransack/archive.hpp"

namespace ransack::alignment {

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
