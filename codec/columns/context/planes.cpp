#include "columns/context/planes.hpp"

#include <algorithm>

#include "base/fail.hpp"

namespace ransack::columns {

std::vector<PlaneField> ArrayPlanes::offer() const {
    std::vector<PlaneField> fields;
    for (std::size_t plane = 0; plane < planes_.size(); ++plane) fields.push_back({static_cast<std::uint8_t>(plane)});
    return fields;
}

void ArrayPlanes::fill(unsigned plane, std::size_t first, MutableBytes out) {
    if (plane >= planes_.size()) fail_unknown_plane();
    std::ranges::copy(planes_[plane].subspan(first, out.size()), out.begin());
}

void fail_unknown_plane() { fail_corrupt("a context reads side information that its stream lacks"); }

}  // namespace ransack::columns
