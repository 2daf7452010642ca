// Lays a stream out in lanes. Lane l takes the `rows` symbols from l * rows on; the kernels want them row by row.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/arena.hpp"
#include "columns/context/planes.hpp"
#include "kernels/bytes.hpp"
#include "kernels/context.hpp"

namespace ransack::columns {

// Works on up to kTileRows rows at a time, so that all the copying stays in the second-level cache.
class Tiler {
public:
    static constexpr std::size_t kTileRows = 512;

    Tiler(Arena& arena, std::size_t count, unsigned lanes);

    [[nodiscard]] std::size_t rows() const { return rows_; }

    // Room for this many rows, as transposing rounds their number up to 16.
    [[nodiscard]] std::size_t room(std::size_t rows) const { return (rows + 15) / 16 * 16 * lanes_; }

    // Places beyond the end of the stream repeat its last symbol.
    void load_symbols(ByteView symbols, std::size_t row, std::size_t rows, std::uint8_t* tile);

    // Places beyond the end of the stream are 0.
    void load_plane(Planes* planes, unsigned plane, std::size_t row, std::size_t rows, std::uint8_t* tile);

    // The planes that the rule reads. They stay valid until the next call.
    kernels::Tile load_planes(const kernels::ContextRule& rule, Planes* planes, std::size_t row, std::size_t rows);

    void store_symbols(const std::uint8_t* tile, std::size_t row, std::size_t rows, MutableBytes symbols);

private:
    static constexpr std::size_t kStride = kTileRows + 64;

    template <class Visit>
    void each_lane(std::size_t row, std::size_t rows, Visit visit);

    void lanes_to_rows(std::size_t rows, std::uint8_t* tile) const;

    Arena& arena_;
    const kernels::ByteKernels& loops_;
    std::size_t count_;
    unsigned lanes_;
    std::size_t rows_;
    std::uint8_t* by_lane_;
    std::uint8_t* plane_tiles_[kernels::kMaxFeatures] = {};
};

}  // namespace ransack::columns
