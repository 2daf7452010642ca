#include "columns/context/coder.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "base/fail.hpp"
#include "columns/context/clusters.hpp"
#include "columns/context/model.hpp"
#include "columns/context/tiles.hpp"
#include "kernels/registry.hpp"

namespace ransack::columns {
namespace {

using States = std::array<std::uint32_t, kernels::kMaxContextLanes>;

void find_range(ByteView symbols, ContextModel& model) {
    std::uint8_t low = 255;
    std::uint8_t high = 0;
    for (const std::uint8_t symbol : symbols) {
        low = std::min(low, symbol);
        high = std::max(high, symbol);
    }
    model.lowest = low;
    model.width = high - low + 1U;
}

void count_pairs(const std::uint16_t* contexts, const std::uint8_t* symbols, std::size_t size, std::size_t width,
                 std::size_t lowest, std::uint32_t* counts) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < size; ++i) ++counts[contexts[i] * width + symbols[i] - lowest];
}

kernels::ContextTables encoding_tables(Arena& arena, const ContextModel& model) {
    const unsigned shift = std::bit_width(model.lowest + model.width - 1);
    const std::span<std::uint32_t> entries = arena.array<std::uint32_t>(std::size_t{model.tables} << shift);
    const std::uint32_t* frequency = model.frequencies.data();
    for (std::size_t table = 0; table < model.tables; ++table) {
        std::uint32_t start = 0;
        for (unsigned s = 0; s < model.width; ++s, start += *frequency++) {
            entries[(table << shift) + model.lowest + s] = *frequency << 16 | start;
        }
    }
    return {model.map.data(), entries.data(), shift, model.bits};
}

kernels::ContextTables decoding_tables(Arena& arena, const ContextModel& model) {
    std::uint32_t* const entries = arena.array<std::uint32_t>(std::size_t{model.tables} << model.bits).data();
    std::uint32_t* entry = entries;
    const std::uint32_t* frequencies = model.frequencies.data();
    for (unsigned table = 0; table < model.tables; ++table) {
        for (unsigned s = 0; s < model.width; ++s) {
            const std::uint32_t frequency = *frequencies++;
            const std::uint32_t first = (frequency - 1) << 20 | (model.lowest + s);
            for (std::uint32_t slot = 0; slot < frequency; ++slot) *entry++ = first + (slot << 8);
        }
    }
    return {model.map.data(), entries, model.bits, model.bits};
}

}  // namespace

void context_encode(Arena& arena, const kernels::ContextRule& rule, ByteView symbols, Planes* planes, Buffer& out) {
    const Arena::Scope scope(arena);
    const auto& loops = kernels::active<kernels::ContextLoops>();
    ContextModel model;
    model.rule = rule;
    find_range(symbols, model);
    Tiler tiler(arena, symbols.size(), rule.lanes);
    std::uint8_t* const by_row = arena.array<std::uint8_t>(tiler.room(tiler.rows())).data();
    std::uint16_t* const contexts = arena.array<std::uint16_t>(tiler.room(tiler.rows())).data();
    const std::span<std::uint32_t> counts = arena.filled<std::uint32_t>(context_count(rule) * model.width);
    kernels::LaneHistory history{};
    for (std::size_t row = 0; row < tiler.rows(); row += Tiler::kTileRows) {
        const std::size_t rows = std::min(Tiler::kTileRows, tiler.rows() - row);
        const std::size_t at = row * rule.lanes;
        tiler.load_symbols(symbols, row, rows, by_row + at);
        loops.contexts(rule, history, tiler.load_planes(rule, planes, row, rows), by_row + at, contexts + at);
        count_pairs(contexts + at, by_row + at, rows * rule.lanes, model.width, model.lowest, counts.data());
    }
    fit_tables(arena, cluster_contexts(arena, counts, model.width, map_stride(rule)), model);
    write_model(model, out);

    // The words overwrite the contexts from the top down, two bytes at most for each two that are no longer needed.
    // Starting in the slack above them covers what the kernel writes below its output.
    States states;
    states.fill(kernels::kContextLowerBound);
    auto* const end = reinterpret_cast<std::uint8_t*>(contexts + tiler.room(tiler.rows())) + Arena::kSlack;
    const std::uint8_t* words =
        loops.encode(encoding_tables(arena, model), rule.lanes, tiler.rows(), contexts, by_row, states.data(), end);
    for (unsigned lane = 0; lane < rule.lanes; ++lane) out.put(states[lane]);
    out.append({words, end});
}

void context_decode(Arena& arena, ByteView stream, Planes* planes, MutableBytes symbols) {
    const Arena::Scope scope(arena);
    const auto& loops = kernels::active<kernels::ContextLoops>();
    ByteReader reader(stream, "a context-coded stream");
    const ContextModel model = read_model(arena, reader);
    const kernels::ContextTables tables = decoding_tables(arena, model);
    const unsigned lanes = model.rule.lanes;
    States states;
    for (unsigned lane = 0; lane < lanes; ++lane) states[lane] = reader.get<std::uint32_t>();
    const MutableBytes padded = arena.array<std::uint8_t>(reader.remaining() + 2 * lanes);
    const std::uint8_t* in = padded.data();
    const std::uint8_t* const end = std::ranges::copy(reader.rest(), padded.data()).out;

    Tiler tiler(arena, symbols.size(), lanes);
    std::uint8_t* const tile = arena.array<std::uint8_t>(tiler.room(Tiler::kTileRows)).data();
    kernels::LaneHistory history{};
    for (std::size_t row = 0; row < tiler.rows(); row += Tiler::kTileRows) {
        const std::size_t rows = std::min(Tiler::kTileRows, tiler.rows() - row);
        in = loops.decode(model.rule, history, tiler.load_planes(model.rule, planes, row, rows), tables, states.data(),
                          in, end, tile);
        if (in > end) fail_truncated("a context-coded stream");
        tiler.store_symbols(tile, row, rows, symbols);
    }
    if (in != end || std::count(states.begin(), states.begin() + lanes, kernels::kContextLowerBound) != lanes) {
        fail_corrupt("a context-coded stream does not end where it should");
    }
}

}  // namespace ransack::columns
