// The union of some regions, which tells in logarithmic time whether a record or a page touches it.
#pragma once

#include <span>
#include <vector>

#include "archive/index/summary.hpp"
#include "columns/record.hpp"
#include "ransack/archive.hpp"

namespace ransack::archive {

class RegionSet {
public:
    explicit RegionSet(std::span<const Region> regions);

    [[nodiscard]] bool everything() const { return everything_; }

    // The test that htslib's iterators make.
    [[nodiscard]] bool overlaps(const columns::Record& record) const;

    // False only if no record within the extent overlaps.
    [[nodiscard]] bool may_overlap(const Extent& extent) const;

private:
    // The first region that ends after this place, or null.
    [[nodiscard]] const Region* first_past(std::int32_t reference, std::int64_t position) const;

    std::vector<Region> placed_;  // in order, and apart
    bool unplaced_ = false;
    bool everything_ = false;
};

}  // namespace ransack::archive
