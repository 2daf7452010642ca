// Merges contexts with similar distributions, so that at most 256 tables serve thousands.
#pragma once

#include <cstdint>
#include <span>

#include "base/arena.hpp"
#include "ransack/bytes.hpp"

namespace ransack::columns {

inline constexpr unsigned kMaxTables = 256;

struct Clusters {
    unsigned tables = 0;
    MutableBytes map;                 // the table of each context; tables are numbered by first appearance
    std::span<std::uint32_t> counts;  // `width` for each table
};

// `counts` has `width` entries for each context, and not all are 0. Contexts `stride` apart are expected to be alike.
Clusters cluster_contexts(Arena& arena, std::span<const std::uint32_t> counts, unsigned width, unsigned stride);

}  // namespace ransack::columns
