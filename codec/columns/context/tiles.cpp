#include "columns/context/tiles.hpp"

#include <algorithm>
#include <numeric>

#include "base/prefetch.hpp"

namespace ransack::columns {
namespace {

PlaneLevels levels_of(const kernels::Feature& feature, unsigned scale) {
    std::array<std::uint8_t, 256> by_value{};
    for (unsigned step = 0; step + 1 < feature.levels; ++step) {
        const unsigned threshold = feature.linear ? feature.thresholds[0] + step + 1 : feature.thresholds[step];
        if (threshold < by_value.size()) by_value[threshold] += scale;
    }
    std::partial_sum(by_value.begin(), by_value.end(), by_value.begin());
    PlaneLevels levels{static_cast<unsigned>(feature.source - kernels::kFirstPlane), {}};
    for (unsigned byte = 0; byte < 256; ++byte) levels.of_byte[byte] = by_value[byte >> feature.shift & feature.mask];
    return levels;
}

}  // namespace

Tiler::Tiler(Arena& arena, const LaneLayout& layout)
    : arena_(arena),
      loops_(kernels::active<kernels::ByteKernels>()),
      layout_(layout),
      lanes_(layout.lanes),
      rows_(layout.rows()),
      by_lane_(arena.array<std::uint8_t>(lanes_ * kStride).data()) {}

// Calls visit(the lane's first symbol in these rows, the part of its scratch that is inside the stream, the rest).
template <class Visit>
void Tiler::each_lane(std::size_t row, std::size_t rows, Visit visit) {
    const unsigned longer = layout_.short_row();
    const std::size_t last = layout_.first + layout_.count;
    std::size_t end = layout_.first;
    for (unsigned lane = 0; lane < lanes_; ++lane) {
        const std::size_t start = end;
        end = std::min(last, start + rows_ - (longer != 0 && lane >= longer ? 1 : 0));
        const std::size_t first = std::min(end, start + row);
        const std::size_t inside = std::min(rows, end - first);
        const MutableBytes scratch(by_lane_ + lane * kStride, rows);
        visit(first, scratch.first(inside), scratch.subspan(inside));
    }
}

// A cache line of each lane at a time, so that no line on either side is fetched twice.
void Tiler::lanes_to_rows(const std::uint8_t* from, std::size_t stride, std::size_t rows, std::uint8_t* tile) const {
    for (std::size_t row = 0; row < rows; row += 64) {
        const std::size_t first = rows < 64 ? 0 : std::min(row, rows - 64);
        loops_.transpose(from + first, stride, lanes_, std::min<std::size_t>(64, rows), tile + first * lanes_, lanes_);
    }
}

void Tiler::load_symbols(ByteView symbols, std::size_t row, std::size_t rows, std::uint8_t* tile) {
    if (is_rectangle(rows)) return lanes_to_rows(&symbols[layout_.first + row], rows_, rows, tile);
    each_lane(row, rows, [&](std::size_t first, MutableBytes inside, MutableBytes outside) {
        prefetch(symbols.data() + first, kTileRows, rows);
        std::ranges::copy(symbols.subspan(first, inside.size()), inside.begin());
        std::ranges::fill(outside, symbols[layout_.first + layout_.count - 1]);
    });
    lanes_to_rows(by_lane_, kStride, room(rows) / lanes_, tile);
}

void Tiler::load_plane(Planes* planes, unsigned plane, std::size_t row, std::size_t rows, std::uint8_t* tile) {
    if (planes == nullptr) fail_unknown_plane();
    each_lane(row, rows, [&](std::size_t first, MutableBytes inside, MutableBytes outside) {
        if (!inside.empty()) planes->fill(plane, first, inside);
        std::ranges::fill(outside, 0);
    });
    lanes_to_rows(by_lane_, kStride, room(rows) / lanes_, tile);
}

kernels::ContextRule Tiler::adopt(kernels::ContextRule rule, Planes* planes) {
    constexpr std::size_t kLeastJoined = 8192;
    rule.lanes = lanes_;
    for (unsigned f = 0; planes != nullptr && layout_.count >= kLeastJoined && f + 1 < rule.feature_count; ++f) {
        kernels::Feature* const pair = &rule.features[f];
        const unsigned levels = pair[0].levels * pair[1].levels;
        if (std::min(pair[0].source, pair[1].source) < kernels::kFirstPlane || levels > 256) continue;
        // Padding is 0 in every plane, which must stay level 0.
        const PlaneLevels major = levels_of(pair[0], pair[1].levels);
        const PlaneLevels minor = levels_of(pair[1], 1);
        if (major.of_byte[0] != 0 || minor.of_byte[0] != 0 || !planes->join(major, minor)) continue;
        pair[0] = {kernels::kFirstPlane, 0, 0xff, true, static_cast<std::uint16_t>(levels), {}};
        std::copy(pair + 2, rule.features + rule.feature_count--, pair + 1);
        joint_feature_ = f;
        break;
    }
    return rule;
}

kernels::Tile Tiler::load_planes(const kernels::ContextRule& rule, Planes* planes, std::size_t row, std::size_t rows) {
    kernels::Tile tile{rows, {}};
    const auto plane_of = [&](unsigned f) -> unsigned {
        return f == joint_feature_ ? Planes::kJoint : rule.features[f].source - kernels::kFirstPlane;
    };
    for (unsigned f = 0; f < rule.feature_count; ++f) {
        if (rule.features[f].source < kernels::kFirstPlane) continue;
        unsigned first = 0;
        while (plane_of(first) != plane_of(f)) ++first;
        if (first == f) {
            if (plane_tiles_[f] == nullptr) plane_tiles_[f] = arena_.array<std::uint8_t>(room(kTileRows)).data();
            load_plane(planes, plane_of(f), row, rows, plane_tiles_[f]);
        }
        tile.planes[f] = plane_tiles_[first];
    }
    return tile;
}

void Tiler::store_symbols(const std::uint8_t* tile, std::size_t row, std::size_t rows, MutableBytes symbols) {
    if (is_rectangle(rows)) return loops_.transpose(tile, lanes_, rows, lanes_, &symbols[layout_.first + row], rows_);
    loops_.transpose(tile, lanes_, room(rows) / lanes_, lanes_, by_lane_, kStride);
    each_lane(row, rows, [&](std::size_t first, MutableBytes inside, MutableBytes) {
        prefetch(symbols.data() + first, kTileRows, rows);
        std::ranges::copy(inside, symbols.subspan(first).begin());
    });
}

}  // namespace ransack::columns
