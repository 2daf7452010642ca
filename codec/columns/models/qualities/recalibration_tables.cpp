#include "columns/models/qualities/recalibration_tables.hpp"

#include <bitset>
#include <utility>

namespace ransack::columns {
namespace {

using Tables = RecalibrationTables;

constexpr int kOne = 256;  // while they are fitted, terms are in these parts of a quality

std::int32_t nearest_multiple(std::int64_t sum, std::int64_t count, int step) {
    const std::int64_t divisor = count * step;
    return static_cast<std::int32_t>((sum + (sum < 0 ? -divisor : divisor) / 2) / divisor * step);
}

// Backfitting: each table in turn takes the mean of what the other leaves. Cycles and bases are nearly independent, so
// two rounds come close.
class Fit {
public:
    Fit(Arena& arena, const OriginalReads& originals, ByteView recalibrated, const Tables& tables)
        : originals_(originals),
          recalibrated_(recalibrated.data()),
          tables_(tables),
          cycles_(arena.filled<Cell>(tables.keys.size() * 2 * tables.cycles)),
          pairs_(arena.filled<Cell>(tables.keys.size() * Tables::kPairs)) {
        for (int round = 0; round < 2; ++round) {
            fit_cycles(1);
            fit(pairs_, 1,
                [cycles = cycles_.data()](auto cycle, auto pair) { return std::pair(pair, cycles[cycle].term); });
        }
        // Any amount can move from one table's row to the other's. Terms that were whole numbers, as GATK's are, come
        // out so again once the row's commonest pair has 0.
        for (std::size_t first = 0; first < pairs_.size(); first += Tables::kPairs) {
            const std::span<Cell> row = pairs_.subspan(first, Tables::kPairs);
            const std::int32_t anchor = std::ranges::max(row, {}, &Cell::count).term;
            for (Cell& cell : row) cell.term = cell.count == 0 ? 0 : cell.term - anchor;
        }
    }

    // Whether the terms lie, on average, further from whole numbers than the fit's error explains.
    [[nodiscard]] bool has_fractions() const {
        std::int64_t excess = 0;
        for (const Cell& cell : pairs_)
            excess +=
                std::int64_t{cell.count} * (std::abs(cell.term - nearest_multiple(cell.term, 1, kOne)) - kOne / 10);
        return excess > 0;
    }

    // A cycle that no read reached repeats the one before, which costs least.
    void round_into(Arena& arena, Tables& tables) {
        const int step = kOne >> tables.shift;
        const MutableBytes by_pair = arena.array<std::uint8_t>(pairs_.size());
        for (std::size_t at = 0; at < pairs_.size(); ++at) {
            pairs_[at].term = nearest_multiple(pairs_[at].term, 1, step);
            by_pair[at] = static_cast<std::uint8_t>(pairs_[at].term / step + Tables::kNoChange);
        }
        fit_cycles(step);
        const MutableBytes by_cycle = arena.array<std::uint8_t>(cycles_.size());
        std::uint8_t last = 0;
        for (std::size_t at = 0; at < cycles_.size(); by_cycle[at++] = last) {
            if (cycles_[at].count != 0) last = static_cast<std::uint8_t>(cycles_[at].term / step);
        }
        tables.by_pair = by_pair;
        tables.by_cycle = by_cycle;
    }

private:
    struct Cell {
        std::int64_t sum;
        std::uint32_t count;
        std::int32_t term;
    };

    void fit_cycles(int step) {
        fit(cycles_, step,
            [pairs = pairs_.data()](auto cycle, auto pair) { return std::pair(cycle, pairs[pair].term); });
    }

    // locate(cycle's cell, pair's cell) gives the one of `cells`, and the other table's term.
    template <class Locate>
    void fit(std::span<Cell> cells, int step, Locate locate) {
        std::ranges::fill(cells, Cell{});
        originals_.each_base(tables_,
                             [=, recalibrated = recalibrated_](std::size_t at, std::size_t cycle, std::size_t pair) {
                                 const auto [cell, other] = locate(cycle, pair);
                                 cells[cell].sum += kOne * recalibrated[at] - other;
                                 ++cells[cell].count;
                             });
        for (Cell& cell : cells) {
            if (cell.count != 0) cell.term = nearest_multiple(cell.sum, cell.count, step);
        }
    }

    const OriginalReads& originals_;
    const std::uint8_t* recalibrated_;
    const Tables& tables_;
    std::span<Cell> cycles_;
    std::span<Cell> pairs_;
};

// Finer terms serve neither qualities that were put in a few bins afterwards, nor those whose quarters pass a byte.
bool suits_quarters(ByteView qualities) {
    std::bitset<256> seen;
    for (std::size_t at = 0; at < qualities.size(); at += qualities.size() / 1024 | 1) seen.set(qualities[at]);
    return (seen >> 10).count() > 8 && (seen >> 60).none();
}

}  // namespace

ByteView OriginalReads::predict(Arena& arena, const Tables& tables) const {
    const MutableBytes predicted = arena.array<std::uint8_t>(qualities.size());
    each_base(tables, [out = predicted.data(), by_cycle = tables.by_cycle.data(), by_pair = tables.by_pair.data()](
                          std::size_t at, std::size_t cycle, std::size_t pair) {
        out[at] = static_cast<std::uint8_t>(by_cycle[cycle] + by_pair[pair] - Tables::kNoChange);
    });
    return predicted;
}

NumberView index_rows(Arena& arena, NumberView keys, ByteView groups) {
    const Numbers rows =
        arena.filled<std::uint32_t>(groups.empty() ? 0 : 256 * (std::size_t{std::ranges::max(groups)} + 1));
    for (std::uint32_t row = 0; row < keys.size(); ++row) {
        if (keys[row] < rows.size()) rows[keys[row]] = row;
    }
    return rows;
}

Tables choose_rows(Arena& arena, const OriginalReads& originals) {
    Tables tables;
    const MutableBytes seen = arena.filled<std::uint8_t>(std::size_t{256} * 256);
    for (std::size_t n = 0, at = 0; n < originals.records.size(); ++n) {
        const std::size_t length = originals.reads.length[originals.records[n]];
        tables.cycles = std::min(std::max(tables.cycles, length), Tables::kMaxCycles);
        std::uint8_t* const of_group = &seen[std::size_t{256} * originals.groups[n]];
        for (const std::uint8_t quality : originals.qualities.subspan(at, length)) of_group[quality] = 1;
        at += length;
    }
    tables.keys = indices_where(arena, seen.size(), [&](std::size_t key) { return seen[key] != 0; });
    if (tables.keys.size() * (2 * tables.cycles + Tables::kPairs) > originals.qualities.size() / 4) return {};
    tables.rows = index_rows(arena, tables.keys, originals.groups);
    return tables;
}

void fit_terms(Arena& arena, const OriginalReads& originals, ByteView recalibrated, Tables& tables) {
    Fit fit(arena, originals, recalibrated, tables);
    tables.shift = fit.has_fractions() && suits_quarters(recalibrated) ? 2 : 0;
    fit.round_into(arena, tables);
}

}  // namespace ransack::columns
