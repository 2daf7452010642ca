#include "columns/context/coder.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "base/endian.hpp"
#include "base/fail.hpp"
#include "columns/context/clusters.hpp"
#include "columns/context/model.hpp"
#include "columns/context/tiles.hpp"
#include "kernels/bytes.hpp"

namespace ransack::columns {
namespace {

// Counting and clustering number just the symbols that occur, which keeps their tables small.
struct Alphabet {
    explicit Alphabet(ByteView symbols) {
        kernels::ByteSet set;
        kernels::active<kernels::ByteKernels>().find_symbols(symbols.data(), symbols.size(), set);
        for (unsigned symbol = 0; symbol < 256; ++symbol) {
            if (!contains(set, symbol)) continue;
            ranks[symbol] = static_cast<std::uint8_t>(members.size());
            members.push_back(static_cast<std::uint8_t>(symbol));
        }
    }

    [[nodiscard]] unsigned size() const { return static_cast<unsigned>(members.size()); }

    // Counts by rank become counts by symbol, from the lowest to the highest.
    void spread(Arena& arena, Clusters& clusters, ContextModel& model) const {
        model.lowest = members.front();
        model.width = members.back() - model.lowest + 1;
        const std::span<std::uint32_t> wide = arena.filled<std::uint32_t>(std::size_t{clusters.tables} * model.width);
        for (std::size_t at = 0; at < clusters.counts.size(); ++at) {
            wide[at / size() * model.width + members[at % size()] - model.lowest] = clusters.counts[at];
        }
        clusters.counts = wide;
    }

    Bytes members;
    std::array<std::uint8_t, 256> ranks{};
};

// Neighbouring lanes often meet the same counter, and each such update waits for the last. Where the counters are few,
// and so meet most often, four copies of them take turns.
class PairCounter {
public:
    PairCounter(Arena& arena, std::size_t contexts, const Alphabet& alphabet)
        : alphabet_(alphabet),
          size_(contexts * alphabet.size()),
          apart_(size_ <= 16384 ? size_ : 0),
          counts_(arena.filled<std::uint32_t>(size_ + 3 * apart_)) {}

    // `size` is a multiple of 16.
    void add(const std::uint16_t* contexts, const std::uint8_t* symbols, std::size_t size) {
        constexpr std::size_t kBatch = 2048;
        const auto width = static_cast<std::uint16_t>(alphabet_.size());
        std::uint8_t ranks[kBatch];
        std::uint32_t cells[kBatch];
        std::uint32_t* const copies[4] = {&counts_[0], &counts_[apart_], &counts_[2 * apart_], &counts_[3 * apart_]};
        for (std::size_t first = 0; first < size; first += kBatch) {
            const std::size_t count = std::min(kBatch, size - first);
            kernels::active<kernels::ByteKernels>().translate(symbols + first, count, alphabet_.ranks.data(), ranks);
            for (std::size_t i = 0; i < count; ++i) cells[i] = std::uint32_t{contexts[first + i]} * width + ranks[i];
            for (std::size_t i = 0; i < count; i += 4) {
                for (std::size_t copy = 0; copy < 4; ++copy) ++copies[copy][cells[i + copy]];
            }
        }
    }

    // Counters wrap, so it does not matter which copy had them.
    void remove(std::uint16_t context, std::uint8_t symbol, std::uint32_t times) {
        counts_[std::size_t{context} * alphabet_.size() + alphabet_.ranks[symbol]] -= times;
    }

    std::span<const std::uint32_t> totals() {
        for (std::size_t at = 0; at < apart_; ++at)
            counts_[at] += counts_[at + size_] + counts_[at + 2 * size_] + counts_[at + 3 * size_];
        return counts_.first(size_);
    }

private:
    const Alphabet& alphabet_;
    std::size_t size_;
    std::size_t apart_;
    std::span<std::uint32_t> counts_;
};

kernels::EncodingTables encoding_tables(Arena& arena, const ContextModel& model) {
    const std::span<std::uint16_t> map = arena.array<std::uint16_t>(model.map.size());
    const unsigned stride = model.lowest + model.width;
    std::ranges::transform(model.map, map.begin(), [stride](unsigned table) { return table * stride; });
    const std::span<std::uint32_t> entries = arena.array<std::uint32_t>(std::size_t{model.tables} * stride);
    const std::uint32_t* frequency = model.frequencies.data();
    for (std::size_t table = 0; table < model.tables; ++table) {
        std::uint32_t start = 0;
        for (unsigned symbol = model.lowest; symbol < stride; ++symbol, start += *frequency++) {
            entries[table * stride + symbol] = *frequency << 16 | start;
        }
    }
    return {map.data(), entries.data(), model.bits};
}

kernels::DecodingTables decoding_tables(Arena& arena, const ContextModel& model) {
    const std::uint32_t slots = 1U << model.bits;
    const std::size_t entry_bytes = model.width * sizeof(std::uint32_t);
    const std::span<const std::uint8_t*> owners = arena.array<const std::uint8_t*>(model.tables);
    std::uint8_t* next = arena.array<std::uint8_t>(model.tables * (entry_bytes + slots)).data();
    const std::span<std::uint32_t> guesses =
        arena.array<std::uint32_t>(std::size_t{model.tables} << kernels::kGuessBits);
    const std::uint32_t guess_slots = slots >> kernels::kGuessBits;
    const std::uint32_t* frequency = model.frequencies.data();
    for (std::size_t table = 0; table < model.tables; ++table, next += entry_bytes + slots) {
        owners[table] = next + entry_bytes;
        std::uint32_t* guess = &guesses[table];
        std::uint32_t middle = guess_slots / 2;
        for (std::uint32_t place = 0, start = 0; place < model.width; ++place, start += *frequency++) {
            if (*frequency == 0) continue;
            const std::uint32_t entry = (slots - *frequency) << 20 | start << 8 | (model.lowest + place);
            store(next + place * sizeof entry, entry);
            std::memset(next + entry_bytes + start, static_cast<int>(256 - model.width + place), *frequency);
            for (; middle < start + *frequency; middle += guess_slots, guess += model.tables) *guess = entry;
        }
    }
    return {model.map.data(), guesses.data(), owners.data(), model.tables, model.bits};
}

// The places that a short row lacks copy its first, so that the kernels find an entry for them.
void lay_out(Arena& held, Arena& scratch, kernels::ContextRule rule, ByteView symbols, Planes* planes,
             PairCounter& counter, Segment& segment) {
    const auto& loops = kernels::active<kernels::ContextLoops>();
    rule.lanes = segment.layout.lanes;
    const std::size_t room = segment.layout.room(segment.layout.rows());
    std::uint8_t* const by_row = held.array<std::uint8_t>(room).data();
    std::uint16_t* const contexts = held.array<std::uint16_t>(room).data();
    const Arena::Scope scope(scratch);
    Tiler tiler(scratch, segment.layout);
    kernels::LaneHistory history{};
    for (std::size_t row = 0; row < tiler.rows(); row += Tiler::kTileRows) {
        const std::size_t rows = std::min(Tiler::kTileRows, tiler.rows() - row);
        const std::size_t at = row * rule.lanes;
        tiler.load_symbols(symbols, row, rows, by_row + at);
        loops.contexts(rule, history, tiler.load_planes(rule, planes, row, rows), by_row + at, contexts + at);
        if (const unsigned live = segment.layout.short_row(); live != 0 && row + rows == tiler.rows()) {
            const std::size_t last = at + (rows - 1) * rule.lanes;
            std::fill_n(by_row + last + live, rule.lanes - live, by_row[last]);
            std::fill_n(contexts + last + live, rule.lanes - live, contexts[last]);
            counter.remove(contexts[last], by_row[last], rule.lanes - live);
        }
        counter.add(contexts + at, by_row + at, rows * rule.lanes);
    }
    segment.contexts = contexts;
    segment.symbols = by_row;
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

FittedModel fit_model(Arena& held, Arena& scratch, const kernels::ContextRule& rule, ByteView symbols, Planes* planes,
                      std::span<Segment> segments, Buffer& out) {
    ContextModel model;
    model.rule = rule;
    const Alphabet alphabet(symbols);
    PairCounter counter(scratch, context_count(rule), alphabet);
    for (Segment& segment : segments) {
        if (segment.layout.count != 0) lay_out(held, scratch, rule, symbols, planes, counter, segment);
    }
    Clusters clusters = cluster_contexts(scratch, counter.totals(), alphabet.size(), map_stride(rule));
    alphabet.spread(scratch, clusters, model);
    const std::uint64_t cost = fit_tables(scratch, clusters, model);
    write_model(model, out);
    return {encoding_tables(held, model), cost};
}

std::uint8_t* encode_segment(const kernels::EncodingTables& tables, const Segment& segment, States& states,
                             std::uint8_t* out) {
    const auto& loops = kernels::active<kernels::ContextLoops>();
    const LaneLayout& layout = segment.layout;
    std::size_t rows = layout.rows();
    if (layout.short_row() != 0) {
        const std::size_t at = --rows * layout.lanes;
        on_short_row(layout, states, kernels::kContextLowerBound, [&](std::uint32_t* row) {
            out = loops.encode(tables, layout.lanes, 1, segment.contexts + at, segment.symbols + at, row, out);
        });
    }
    return loops.encode(tables, layout.lanes, rows, segment.contexts, segment.symbols, states.data(), out);
}

DecodingModel read_decoding_model(Arena& arena, ByteReader& in) {
    const ContextModel model = read_model(arena, in);
    return {model.rule, decoding_tables(arena, model)};
}

std::size_t decode_segment(Arena& scratch, const DecodingModel& model, const LaneLayout& layout, Planes* planes,
                           States& states, ByteView words, MutableBytes symbols) {
    const Arena::Scope scope(scratch);
    const auto& loops = kernels::active<kernels::ContextLoops>();
    kernels::ContextRule rule = model.rule;
    rule.lanes = layout.lanes;
    const std::uint8_t* in = words.data();
    const std::uint8_t* const end = in + words.size();
    Tiler tiler(scratch, layout);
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

void context_encode(Arena& scratch, const kernels::ContextRule& rule, ByteView symbols, Planes* planes, Buffer& out) {
    const Arena::Scope scope(scratch);
    Segment segment{{0, symbols.size(), rule.lanes}};
    const FittedModel model = fit_model(scratch, scratch, rule, symbols, planes, {&segment, 1}, out);
    States states;
    states.fill(kernels::kContextLowerBound);
    const std::size_t room = 2 * segment.layout.rows() * rule.lanes;
    std::uint8_t* const end = scratch.array<std::uint8_t>(room).data() + room;
    const std::uint8_t* words = encode_segment(model.tables, segment, states, end);
    for (unsigned lane = 0; lane < rule.lanes; ++lane) out.put(states[lane]);
    out.append({words, end});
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
