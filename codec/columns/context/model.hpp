// What a context-coded stream stores ahead of its states: the rule, the map and the tables.
#pragma once

#include <cstdint>
#include <span>

#include "base/arena.hpp"
#include "base/buffer.hpp"
#include "base/byte_reader.hpp"
#include "columns/context/clusters.hpp"
#include "kernels/context.hpp"

namespace ransack::columns {

struct ContextModel {
    kernels::ContextRule rule{};
    unsigned bits = 0;    // each table's frequencies sum to 1 << bits
    unsigned lowest = 0;  // symbols lie in [lowest, lowest + width)
    unsigned width = 0;
    unsigned tables = 0;
    MutableBytes map;
    std::span<std::uint32_t> frequencies;  // `width` for each table
};

std::size_t context_count(const kernels::ContextRule& rule);

// How far apart in the map two contexts are that differ by one level of the last feature but one.
unsigned map_stride(const kernels::ContextRule& rule);

// Sets the model's tables, at the lowest precision that costs next to nothing. Returns about what the symbols cost.
std::uint64_t fit_tables(Arena& arena, const Clusters& clusters, ContextModel& model);

void write_model(const ContextModel& model, Buffer& out);

// The result is valid whatever the bytes: each context has a table, and each table its total.
ContextModel read_model(Arena& arena, ByteReader& in);

}  // namespace ransack::columns
