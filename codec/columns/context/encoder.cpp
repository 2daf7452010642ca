#include "columns/context/encoder.hpp"

#include <algorithm>
#include <array>

#include "ans/entropy.hpp"
#include "base/default_floats.hpp"
#include "base/endian.hpp"
#include "columns/context/clusters.hpp"
#include "columns/context/model.hpp"
#include "kernels/bytes.hpp"

namespace ransack::columns {
namespace {

// Neighbouring lanes often meet the same counter, and each such update waits for the last. Where there is room, four
// copies of the counters take turns.
class Counters {
public:
    Counters(Arena& arena, std::size_t size, bool copied)
        : size_(size), apart_(copied ? size | 16 : 0), counts_(arena.filled<std::uint32_t>(size + 3 * apart_)) {}

    // Counts place(i) for each i below `count`.
    template <class Place>
    void add(std::size_t count, Place place) {
        std::uint32_t* const copies[4] = {&counts_[0], &counts_[apart_], &counts_[2 * apart_], &counts_[3 * apart_]};
        std::size_t i = 0;
        for (; i + 32 <= count; i += 32) {
#pragma GCC unroll 32
            for (std::size_t n = 0; n < 32; ++n) ++copies[n % 4][place(i + n)];
        }
        for (; i < count; ++i) ++counts_[place(i)];
    }

    std::span<const std::uint32_t> totals() {
        for (std::size_t at = 0; apart_ != 0 && at < size_; ++at) {
            counts_[at] += counts_[at + apart_] + counts_[at + 2 * apart_] + counts_[at + 3 * apart_];
        }
        return counts_.first(size_);
    }

private:
    std::size_t size_;
    std::size_t apart_;
    std::span<std::uint32_t> counts_;
};

// Tables with a count for each of the 256 symbols. A cell is symbol * tables + table, so that a narrow range of symbols
// makes a narrow range of cells.
struct Tally {
    unsigned tables = 0;
    ByteView map;
    std::span<const std::uint32_t> counts;  // by cell
};

// The places that are counted: all but those that a short row lacks.
std::size_t live_places(const LaneLayout& layout) {
    return layout.ragged ? layout.count : layout.rows() * layout.lanes;
}

[[gnu::noinline]] void contexts_to_cells(std::uint16_t* __restrict cells, const std::uint8_t* symbols,
                                         std::size_t count, const std::uint8_t* map, unsigned tables) {
    if (tables == 1) return void(std::copy_n(symbols, count, cells));
    std::size_t at = 0;
    for (; at + 4 <= count; at += 4) {
        const auto four = load<std::uint64_t>(reinterpret_cast<const std::uint8_t*>(cells + at));
        cells[at] = map[four & 0xffff];
        cells[at + 1] = map[four >> 16 & 0xffff];
        cells[at + 2] = map[four >> 32 & 0xffff];
        cells[at + 3] = map[four >> 48];
    }
    for (; at < count; ++at) cells[at] = map[cells[at]];
    const auto scale = static_cast<std::uint16_t>(tables);
    for (at = 0; at < count; ++at) cells[at] += static_cast<std::uint16_t>(symbols[at] * scale);
}

class Fitter {
public:
    Fitter(Arena& scratch, const kernels::ContextRule& rule, ByteView symbols, Planes* planes,
           std::span<Segment> segments)
        : scratch_(scratch), rule_(rule), symbols_(symbols), planes_(planes), segments_(segments) {}

    // One pass, in which only the cells leave the cache.
    Tally under(ByteView map) {
        const unsigned tables = std::ranges::max(map) + 1U;
        Counters counters(scratch_, 256 * tables, true);
        each_tile(true, [&](std::uint16_t* cells, const std::uint8_t* symbols, std::size_t count) {
            // In pieces that stay in the first cache. Counting is much quicker in a loop of its own.
            constexpr std::size_t kPiece = 2048;
            for (std::size_t at = 0; at < count; at += kPiece) {
                const std::size_t size = std::min(kPiece, count - at);
                contexts_to_cells(cells + at, symbols + at, size, map.data(), tables);
                counters.add(size, [own = cells + at](std::size_t i) { return own[i]; });
            }
        });
        return {tables, map, counters.totals()};
    }

    // Counts by context, and finds the map. Just the symbols that occur get counters, which keeps those few.
    Tally afresh() {
        const auto& loops = kernels::active<kernels::ByteKernels>();
        kernels::ByteSet set;
        loops.find_symbols(symbols_.data(), symbols_.size(), set);
        Bytes members;
        std::array<std::uint8_t, 256> ranks{};
        for (unsigned symbol = 0; symbol < 256; ++symbol) {
            if (!contains(set, symbol)) continue;
            ranks[symbol] = static_cast<std::uint8_t>(members.size());
            members.push_back(static_cast<std::uint8_t>(symbol));
        }
        const std::size_t width = members.size();
        const std::size_t size = context_count(rule_) * width;
        Counters counters(scratch_, size, size <= 16384 || width <= 8);
        each_tile(true, [&](const std::uint16_t* contexts, std::uint8_t* symbols, std::size_t count) {
            loops.translate(symbols, count, ranks.data(), symbols);
            counters.add(count, [=](std::size_t i) { return contexts[i] * width + symbols[i]; });
        });
        const Clusters clusters = cluster_contexts(scratch_, counters.totals(), width, map_stride(rule_));
        each_tile(false, [&](std::uint16_t* cells, const std::uint8_t* symbols, std::size_t count) {
            contexts_to_cells(cells, symbols, count, clusters.map.data(), clusters.tables);
        });
        const std::span<std::uint32_t> counts = scratch_.filled<std::uint32_t>(256 * clusters.tables);
        for (std::size_t table = 0; table < clusters.tables; ++table) {
            for (std::size_t rank = 0; rank < width; ++rank) {
                counts[members[rank] * clusters.tables + table] = clusters.counts[table * width + rank];
            }
        }
        return {clusters.tables, clusters.map, counts};
    }

private:
    // Calls visit(the cells of some rows, their symbols, how many), with the cells set to their contexts if asked.
    template <class Visit>
    void each_tile(bool with_contexts, Visit visit) {
        const auto& loops = kernels::active<kernels::ContextLoops>();
        for (const Segment& segment : segments_) {
            if (segment.layout.count == 0) continue;
            const Arena::Scope scope(scratch_);
            Tiler tiler(scratch_, segment.layout);
            const kernels::ContextRule rule = tiler.adopt(rule_, planes_);
            std::uint8_t* const symbols = scratch_.array<std::uint8_t>(tiler.room(Tiler::kTileRows)).data();
            kernels::LaneHistory history{};
            for (std::size_t row = 0; row < tiler.rows(); row += Tiler::kTileRows) {
                const std::size_t rows = std::min(Tiler::kTileRows, tiler.rows() - row);
                const std::size_t at = row * rule.lanes;
                tiler.load_symbols(symbols_, row, rows, symbols);
                if (with_contexts) {
                    loops.contexts(rule, history, tiler.load_planes(rule, planes_, row, rows), symbols,
                                   segment.cells + at);
                }
                visit(segment.cells + at, symbols, std::min(rows * rule.lanes, live_places(segment.layout) - at));
            }
        }
    }

    Arena& scratch_;
    const kernels::ContextRule& rule_;
    ByteView symbols_;
    Planes* planes_;
    std::span<Segment> segments_;
};

// The tally as the model stores it. Another stream's map may have tables that this one leaves empty: their contexts
// join the context before.
class UsedTables {
public:
    explicit UsedTables(const Tally& tally) : tally_(tally) {
        for (unsigned symbol = 0; symbol < 256; ++symbol) {
            const std::uint32_t* const counts = &tally.counts[symbol * tally.tables];
            for (unsigned table = 0; table < tally.tables; ++table) {
                by_symbol_[symbol] += counts[table];
                by_table_[table] += counts[table];
            }
        }
    }

    [[nodiscard]] std::uint64_t order0_cost() const { return ans::entropy_cost(by_symbol_); }

    // Sets the model's range of symbols too.
    Clusters gather(Arena& held, Arena& scratch, ContextModel& model) {
        unsigned highest = 255;
        while (by_symbol_[model.lowest] == 0) ++model.lowest;
        while (by_symbol_[highest] == 0) --highest;
        model.width = highest - model.lowest + 1;

        Clusters clusters{0, held.array<std::uint8_t>(tally_.map.size()), {}};
        std::array<int, kMaxTables> numbers;
        numbers.fill(-1);
        int number = 0;
        for (std::size_t context = 0; context < tally_.map.size(); ++context) {
            const std::uint8_t table = tally_.map[context];
            if (numbers[table] < 0 && by_table_[table] != 0) {
                origins_[clusters.tables] = table;
                numbers[table] = static_cast<int>(clusters.tables++);
            }
            number = numbers[table] < 0 ? number : numbers[table];
            clusters.map[context] = static_cast<std::uint8_t>(number);
        }
        clusters.counts = scratch.array<std::uint32_t>(std::size_t{clusters.tables} * model.width);
        std::uint32_t* count = clusters.counts.data();
        for (unsigned table = 0; table < clusters.tables; ++table) {
            for (unsigned place = 0; place < model.width; ++place) *count++ = tally_.counts[cell(model, table, place)];
        }
        return clusters;
    }

    [[nodiscard]] kernels::EncodingTables encoding_tables(Arena& held, const ContextModel& model) const {
        const std::span<std::uint32_t> entries =
            held.array<std::uint32_t>((model.lowest + model.width) * tally_.tables);
        const std::uint32_t* frequency = model.frequencies.data();
        for (unsigned table = 0; table < model.tables; ++table) {
            for (std::uint32_t place = 0, start = 0; place < model.width; ++place, start += *frequency++) {
                entries[cell(model, table, place)] = *frequency << 16 | start;
            }
        }
        return {entries.data(), model.bits};
    }

private:
    [[nodiscard]] std::size_t cell(const ContextModel& model, unsigned table, unsigned place) const {
        return (model.lowest + place) * tally_.tables + origins_[table];
    }

    Tally tally_;
    std::array<std::uint32_t, 256> by_symbol_{};
    std::array<std::uint32_t, kMaxTables> by_table_{};
    std::array<std::uint8_t, kMaxTables> origins_{};  // each stored table's number in the tally
};

}  // namespace

FittedModel fit_model(Arena& held, Arena& scratch, const kernels::ContextRule& rule, ByteView map, ByteView symbols,
                      Planes* planes, std::span<Segment> segments, Buffer& out) {
    for (Segment& segment : segments) {
        if (segment.layout.count == 0 || segment.cells != nullptr) continue;
        segment.cells = held.array<std::uint16_t>(segment.layout.rows() * segment.layout.lanes).data();
    }
    Fitter fitter(scratch, rule, symbols, planes, segments);
    UsedTables used(map.empty() ? fitter.afresh() : fitter.under(map));
    ContextModel model;
    model.rule = rule;
    const std::uint64_t cost = fit_tables(scratch, used.gather(held, scratch, model), model);
    write_model(model, out);
    const auto share =
        static_cast<std::uint32_t>(std::min<std::uint64_t>(cost / (used.order0_cost() / 65536 + 1), 1 << 20));
    return {used.encoding_tables(held, model), model.map, cost, share};
}

std::uint8_t* encode_segment(const kernels::EncodingTables& tables, const Segment& segment, States& states,
                             std::uint8_t* out) {
    const auto& loops = kernels::active<kernels::ContextLoops>();
    const DefaultFloats floats;  // the kernels divide in floats
    const LaneLayout& layout = segment.layout;
    std::size_t rows = layout.rows();
    if (const unsigned live = layout.short_row(); live != 0) {
        // The other lanes get a cell that has an entry, and a state at which no word moves.
        std::uint16_t* const cells = segment.cells + --rows * layout.lanes;
        std::fill(cells + live, cells + layout.lanes, cells[0]);
        States row = states;
        std::fill(&row[live], row.data() + layout.lanes, kernels::kContextLowerBound);
        out = loops.encode(tables, layout.lanes, 1, cells, row.data(), out);
        std::copy_n(row.begin(), live, states.begin());
    }
    return loops.encode(tables, layout.lanes, rows, segment.cells, states.data(), out);
}

void context_encode(Arena& scratch, const kernels::ContextRule& rule, ByteView symbols, Planes* planes, Buffer& out) {
    const Arena::Scope scope(scratch);
    Segment segment{{0, symbols.size(), rule.lanes}};
    const FittedModel model = fit_model(scratch, scratch, rule, {}, symbols, planes, {&segment, 1}, out);
    States states;
    states.fill(kernels::kContextLowerBound);
    const std::size_t room = 2 * segment.layout.rows() * rule.lanes;
    std::uint8_t* const end = scratch.array<std::uint8_t>(room).data() + room;
    const std::uint8_t* words = encode_segment(model.tables, segment, states, end);
    for (unsigned lane = 0; lane < rule.lanes; ++lane) out.put(states[lane]);
    out.append({words, end});
}

}  // namespace ransack::columns
