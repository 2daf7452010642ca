#include "columns/context/tiles.hpp"

#include <algorithm>

#include "base/prefetch.hpp"

namespace ransack::columns {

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
void Tiler::lanes_to_rows(std::size_t rows, std::uint8_t* tile) const {
    const std::size_t all = room(rows) / lanes_;
    for (std::size_t row = 0; row < all; row += 64) {
        loops_.transpose(by_lane_ + row, kStride, lanes_, std::min<std::size_t>(64, all - row), tile + row * lanes_,
                         lanes_);
    }
}

void Tiler::load_symbols(ByteView symbols, std::size_t row, std::size_t rows, std::uint8_t* tile) {
    each_lane(row, rows, [&](std::size_t first, MutableBytes inside, MutableBytes outside) {
        prefetch(symbols.data() + first, kTileRows, rows);
        std::ranges::copy(symbols.subspan(first, inside.size()), inside.begin());
        std::ranges::fill(outside, symbols[layout_.first + layout_.count - 1]);
    });
    lanes_to_rows(rows, tile);
}

void Tiler::load_plane(Planes* planes, unsigned plane, std::size_t row, std::size_t rows, std::uint8_t* tile) {
    if (planes == nullptr) fail_unknown_plane();
    each_lane(row, rows, [&](std::size_t first, MutableBytes inside, MutableBytes outside) {
        if (!inside.empty()) planes->fill(plane, first, inside);
        std::ranges::fill(outside, 0);
    });
    lanes_to_rows(rows, tile);
}

kernels::Tile Tiler::load_planes(const kernels::ContextRule& rule, Planes* planes, std::size_t row, std::size_t rows) {
    kernels::Tile tile{rows, {}};
    for (unsigned f = 0; f < rule.feature_count; ++f) {
        const unsigned source = rule.features[f].source;
        if (source < kernels::kFirstPlane) continue;
        unsigned first = 0;
        while (rule.features[first].source != source) ++first;
        if (first == f) {
            if (plane_tiles_[f] == nullptr) plane_tiles_[f] = arena_.array<std::uint8_t>(room(kTileRows)).data();
            load_plane(planes, source - kernels::kFirstPlane, row, rows, plane_tiles_[f]);
        }
        tile.planes[f] = plane_tiles_[first];
    }
    return tile;
}

void Tiler::store_symbols(const std::uint8_t* tile, std::size_t row, std::size_t rows, MutableBytes symbols) {
    loops_.transpose(tile, lanes_, room(rows) / lanes_, lanes_, by_lane_, kStride);
    each_lane(row, rows, [&](std::size_t first, MutableBytes inside, MutableBytes) {
        prefetch(symbols.data() + first, kTileRows, rows);
        std::ranges::copy(inside, symbols.subspan(first).begin());
    });
}

}  // namespace ransack::columns
