// The tables by which recalibration turns an original quality into QUAL.
#pragma once

#include <algorithm>

#include "columns/models/cycles.hpp"
#include "columns/record.hpp"

namespace ransack::columns {

struct RecalibrationTables {
    static constexpr std::size_t kPairs = 17;  // of a base and the one before; the last is for a first base, and for N
    static constexpr std::size_t kMaxCycles = 512;
    static constexpr int kNoChange = 128;  // in by_pair

    std::size_t cycles = 0;  // in a row of by_cycle for first reads, and as many again for second reads
    unsigned shift = 0;      // the tables count in units of 2^-shift
    NumberView keys;         // for each row, 256 * group + original quality
    NumberView rows;         // by key
    ByteView by_cycle;
    ByteView by_pair;
};

// Some reads before recalibration.
struct OriginalReads {
    Reads& reads;
    NumberView records;
    ByteView groups;     // for each of them
    ByteView qualities;  // end to end, in sequencing order

    // Calls visit(the base's index, its cell of by_cycle, its cell of by_pair) for each base.
    template <class Visit>
    void each_base(const RecalibrationTables& tables, Visit visit) const {
        constexpr std::size_t kPairs = RecalibrationTables::kPairs;
        const std::uint8_t* const original = qualities.data();
        const std::size_t cycles = tables.cycles;
        for (std::size_t n = 0, at = 0; n < records.size(); ++n) {
            const std::uint32_t* const rows = &tables.rows[std::size_t{256} * groups[n]];
            const std::uint8_t* const bases = cycles_of(reads, records[n]);
            const std::size_t side = (reads.flag[records[n]] & kSecond) != 0 ? cycles : 0;
            unsigned before = 4;
            for (std::size_t cycle = 0, length = reads.length[records[n]]; cycle < length; ++cycle, ++at) {
                const std::size_t row = rows[original[at]];
                const unsigned base = bases[cycle] & 7;
                const unsigned pair = (before | base) > 3 ? kPairs - 1 : 4 * before + base;
                visit(at, row * 2 * cycles + side + std::min(cycle, cycles - 1), row * kPairs + pair);
                before = base;
            }
        }
    }

    // For each base, in the tables' units.
    [[nodiscard]] ByteView predict(Arena& arena, const RecalibrationTables& tables) const;
};

// For each key of these groups, its row, or 0.
NumberView index_rows(Arena& arena, NumberView keys, ByteView groups);

// It has no rows if the reads are too few to pay for them.
RecalibrationTables choose_rows(Arena& arena, const OriginalReads& originals);

// Fills in the terms that best give `recalibrated`.
void fit_terms(Arena& arena, const OriginalReads& originals, ByteView recalibrated, RecalibrationTables& tables);

}  // namespace ransack::columns
