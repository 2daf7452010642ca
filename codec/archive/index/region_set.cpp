#include "archive/index/region_set.hpp"

#include <algorithm>
#include <utility>

namespace ransack::archive {

RegionSet::RegionSet(std::span<const Region> regions) {
    std::vector<Region> sorted;
    for (const Region& region : regions) {
        everything_ |= region.reference == Region::kEverything;
        unplaced_ |= region.reference == Region::kUnplaced;
        if (region.reference >= 0 && region.begin < region.end) sorted.push_back(region);
    }
    std::ranges::sort(sorted, {}, [](const Region& region) { return std::pair(region.reference, region.begin); });
    for (const Region& region : sorted) {
        if (placed_.empty() || placed_.back().reference != region.reference || placed_.back().end < region.begin) {
            placed_.push_back(region);
        }
        placed_.back().end = std::max(placed_.back().end, region.end);
    }
}

const Region* RegionSet::first_past(std::int32_t reference, std::int64_t position) const {
    const auto found = std::ranges::partition_point(placed_, [&](const Region& region) {
        return std::pair(region.reference, region.end) <= std::pair(reference, position);
    });
    return found == placed_.end() ? nullptr : &*found;
}

bool RegionSet::overlaps(const columns::Record& record) const {
    if (everything_) return true;
    if (record.ref() == Region::kUnplaced) return unplaced_;
    const Region* region = first_past(record.ref(), record.pos());
    return region != nullptr && region->reference == record.ref() && region->begin < record.end();
}

bool RegionSet::may_overlap(const Extent& extent) const {
    if (everything_ || (unplaced_ && extent.unplaced)) return true;
    const Region* region = extent.placed ? first_past(extent.first_reference, extent.begin) : nullptr;
    return region != nullptr && extent.may_overlap(*region);
}

}  // namespace ransack::archive
