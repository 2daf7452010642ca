#include "columns/context/coder.hpp"

#include <algorithm>
#include <utility>

#include "base/endian.hpp"
#include "base/fail.hpp"
#include "columns/context/model.hpp"
#include "columns/context/tiles.hpp"

namespace ransack::columns {
namespace {

kernels::DecodingTables decoding_tables(Arena& arena, const ContextModel& model) {
    const std::uint32_t slots = 1U << model.bits;
    const std::size_t entry_bytes = model.width * sizeof(std::uint32_t);
    const std::span<const std::uint8_t*> owners = arena.array<const std::uint8_t*>(model.tables);
    std::uint8_t* next = arena.array<std::uint8_t>(model.tables * (entry_bytes + slots)).data();
    const std::span<std::uint32_t> guesses =
        arena.array<std::uint32_t>(std::size_t{model.tables} << kernels::kGuessBits);
    const std::uint32_t guess_slots = slots >> kernels::kGuessBits;
    const std::uint32_t* frequency = model.frequencies.data();
    std::array<std::uint32_t, kMaxTables> least_entries;
    for (std::size_t table = 0; table < model.tables; ++table, next += entry_bytes + slots) {
        owners[table] = next + entry_bytes;
        std::uint32_t* guess = &guesses[table << kernels::kGuessBits];
        least_entries[table] = ~0U;
        std::uint32_t middle = guess_slots / 2;
        for (std::uint32_t place = 0, start = 0; place < model.width; ++place, start += *frequency++) {
            if (*frequency == 0) continue;
            const std::uint32_t entry = (slots - *frequency) << 20 | start << 8 | (model.lowest + place);
            least_entries[table] = std::min(least_entries[table], entry);
            store(next + place * sizeof entry, entry);
            std::memset(next + entry_bytes + start, static_cast<int>(256 - model.width + place), *frequency);
            for (; middle < start + *frequency; middle += guess_slots, ++guess) *guess = entry;
        }
    }
    const auto contexts = static_cast<unsigned>(model.map.size());
    const std::span<std::uint32_t> commonest = arena.array<std::uint32_t>(kernels::kFewContexts);
    for (unsigned context = 0; context < kernels::kFewContexts; ++context) {
        commonest[context] = least_entries[model.map[std::min(context, contexts - 1)]];
    }
    const std::span<std::uint16_t> map = arena.array<std::uint16_t>(contexts);
    std::ranges::transform(model.map, map.begin(), [](unsigned table) { return table << kernels::kGuessBits; });
    return {map.data(), guesses.data(), owners.data(), model.tables, model.bits, contexts, commonest.data()};
}

// Runs `code` on a short row, with a state in the other lanes at which no word moves.
template <class Code>
void on_short_row(const LaneLayout& layout, States& states, std::uint32_t idle, Code code) {
    States row = states;
    std::fill(&row[layout.short_row()], row.data() + layout.lanes, idle);
    code(row.data());
    std::copy_n(row.begin(), layout.short_row(), states.begin());
}

}  // namespace

std::array<LaneLayout, 2> page_layouts(std::size_t first, std::size_t count, unsigned lanes, std::size_t tail) {
    constexpr std::size_t kLeastWideRows = 32;
    const std::size_t rows = lanes == kNarrowLanes ? 0 : (count - std::min(count, tail)) / lanes;
    const std::size_t wide = rows < kLeastWideRows ? 0 : rows * lanes;
    return {{{first, wide, lanes}, {first + wide, count - wide, kNarrowLanes, true}}};
}

DecodingModel read_decoding_model(Arena& arena, ByteReader& in) {
    const ContextModel model = read_model(arena, in);
    return {model.rule, decoding_tables(arena, model)};
}

std::size_t decode_segment(Arena& scratch, const DecodingModel& model, const LaneLayout& layout, Planes* planes,
                           States& states, ByteView words, MutableBytes symbols) {
    const Arena::Scope scope(scratch);
    const auto& loops = kernels::active<kernels::ContextLoops>();
    const std::uint8_t* in = words.data();
    const std::uint8_t* const end = in + words.size();
    Tiler tiler(scratch, layout);
    const kernels::ContextRule rule = tiler.adopt(model.rule, planes);
    std::uint8_t* const decoded = scratch.array<std::uint8_t>(tiler.room(Tiler::kTileRows)).data();
    kernels::LaneHistory history{};
    for (std::size_t row = 0; row < tiler.rows(); row += Tiler::kTileRows) {
        const std::size_t rows = std::min(Tiler::kTileRows, tiler.rows() - row);
        kernels::Tile tile = tiler.load_planes(rule, planes, row, rows);
        const bool ends_short = layout.short_row() != 0 && row + rows == tiler.rows();
        tile.rows -= ends_short ? 1 : 0;
        in = loops.decode(rule, history, tile, model.tables, states.data(), in, end, decoded);
        if (ends_short) {
            const std::size_t at = std::exchange(tile.rows, 1) * rule.lanes;
            for (const std::uint8_t*& plane : tile.planes) plane = plane == nullptr ? nullptr : plane + at;
            on_short_row(layout, states, (1U << 31) - 1, [&](std::uint32_t* last) {
                in = loops.decode(rule, history, tile, model.tables, last, in, end, decoded + at);
            });
        }
        if (in > end) fail_truncated("a context-coded stream");
        tiler.store_symbols(decoded, row, rows, symbols);
    }
    return static_cast<std::size_t>(in - words.data());
}

void context_decode(Arena& arena, ByteView stream, Planes* planes, MutableBytes symbols) {
    const Arena::Scope scope(arena);
    ByteReader reader(stream, "a context-coded stream");
    const DecodingModel model = read_decoding_model(arena, reader);
    const unsigned lanes = model.rule.lanes;
    States states;
    for (unsigned lane = 0; lane < lanes; ++lane) states[lane] = reader.get<std::uint32_t>();
    if (std::any_of(states.begin(), states.begin() + lanes, [](std::uint32_t state) { return state >> 31 != 0; })) {
        fail_corrupt("a state of a context-coded stream");
    }
    const MutableBytes words = arena.array<std::uint8_t>(reader.remaining() + 2 * lanes).first(reader.remaining());
    std::ranges::copy(reader.rest(), words.data());
    if (decode_segment(arena, model, {0, symbols.size(), lanes}, planes, states, words, symbols) != words.size() ||
        std::count(states.begin(), states.begin() + lanes, kernels::kContextLowerBound) != lanes) {
        fail_corrupt("a context-coded stream does not end where it should");
    }
}

}  // namespace ransack::columns
