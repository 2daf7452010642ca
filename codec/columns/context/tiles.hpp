// Lays a stream out in lanes. Each lane takes a run of its symbols; the kernels want them row by row.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/arena.hpp"
#include "columns/context/planes.hpp"
#include "kernels/bytes.hpp"
#include "kernels/context.hpp"

namespace ransack::columns {

// The `count` symbols from `first` on. Lanes are padded to the same length, unless they are ragged: then the first
// count % lanes have one symbol more than the others, and the last row may have only those.
struct LaneLayout {
    std::size_t first = 0;
    std::size_t count = 0;
    unsigned lanes = 0;
    bool ragged = false;

    [[nodiscard]] std::size_t rows() const { return (count + lanes - 1) / lanes; }
    [[nodiscard]] unsigned short_row() const { return ragged ? count % lanes : 0; }

    // For this many rows, as transposing rounds their number up to 16.
    [[nodiscard]] std::size_t room(std::size_t row_count) const { return (row_count + 15) / 16 * 16 * lanes; }
};

// Works on up to kTileRows rows at a time, so that all the copying stays in the second-level cache.
class Tiler {
public:
    static constexpr std::size_t kTileRows = 512;

    Tiler(Arena& arena, const LaneLayout& layout);

    [[nodiscard]] std::size_t rows() const { return rows_; }

    [[nodiscard]] std::size_t room(std::size_t rows) const { return layout_.room(rows); }

    // Places beyond the end of a lane repeat the last symbol of all.
    void load_symbols(ByteView symbols, std::size_t row, std::size_t rows, std::uint8_t* tile);

    // Places beyond the end of a lane are 0.
    void load_plane(Planes* planes, unsigned plane, std::size_t row, std::size_t rows, std::uint8_t* tile);

    // A rule that gives the same contexts on these lanes, with two planes joined into one where they can be.
    kernels::ContextRule adopt(kernels::ContextRule rule, Planes* planes);

    // The planes that the adopted rule reads. They stay valid until the next call.
    kernels::Tile load_planes(const kernels::ContextRule& rule, Planes* planes, std::size_t row, std::size_t rows);

    void store_symbols(const std::uint8_t* tile, std::size_t row, std::size_t rows, MutableBytes symbols);

private:
    static constexpr std::size_t kStride = kTileRows + 64;

    template <class Visit>
    void each_lane(std::size_t row, std::size_t rows, Visit visit);

    // Whether these rows lie in the stream as a rectangle that can be transposed in place of a copy.
    [[nodiscard]] bool is_rectangle(std::size_t rows) const { return layout_.count == rows_ * lanes_ && rows >= 32; }

    void lanes_to_rows(const std::uint8_t* from, std::size_t stride, std::size_t rows, std::uint8_t* tile) const;

    Arena& arena_;
    const kernels::ByteKernels& loops_;
    LaneLayout layout_;
    unsigned lanes_;
    std::size_t rows_;
    std::uint8_t* by_lane_;
    unsigned joint_feature_ = kernels::kMaxFeatures;
    std::uint8_t* plane_tiles_[kernels::kMaxFeatures] = {};
};

}  // namespace ransack::columns
