// What one slice found out about its streams, for the slices after it. Choosing a stream's contexts and merging them
// into tables is a large part of writing, and the answers move slowly through a file. So each run of slices has
// a leader that does that work, and followers that check its answers against their own streams and keep those that fit.
// A follower depends on its own records and its leader's alone, so the threads' timing changes nothing.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "ans/count.hpp"
#include "columns/context/planner.hpp"

namespace ransack::columns {

// One stream of the leader's.
struct Precedent {
    std::size_t symbols = 0;
    ans::Histogram sample{};
    std::uint64_t order0_cost = 0;  // as the sample has it
    ContextPlan plan;
    std::vector<PlaneField> offered;

    // If the stream was coded under the plan.
    Bytes map;
    std::uint32_t share = 0;  // see FittedModel

    // Given how a follower's stream came out under the plan and the map.
    [[nodiscard]] bool still_fits(std::uint32_t own_share, std::uint64_t own_cost) const;
};

using ColumnPrecedents = std::deque<Precedent>;

// The leader publishes each column as it finishes it, so followers on other threads can keep up with it.
class Precedents {
public:
    void publish(std::uint32_t column, ColumnPrecedents streams);

    // Ends all waiting. Any thread may call it.
    void close();

    // Waits for the column. Null if the leader closed without it.
    [[nodiscard]] const ColumnPrecedents* await(std::uint32_t column) const;

private:
    static constexpr std::uint32_t kClosed = 1U << 31;

    struct Column {
        std::uint32_t name = 0;
        std::unique_ptr<const ColumnPrecedents> streams;
    };

    std::array<Column, 256> columns_;
    std::atomic<std::uint32_t> published_ = 0;  // a count, and kClosed
};

// Goes through one column's precedents, as its streams come.
class PrecedentCursor {
public:
    // `precedents` is null for a slice on its own.
    PrecedentCursor(Precedents* precedents, bool leads, std::uint32_t column)
        : precedents_(precedents), leads_(leads), column_(column) {}

    // For a leader: where to note the next stream. Null for the others.
    Precedent* note() { return leads_ ? &noted_.emplace_back() : nullptr; }

    // For a follower: the next precedent whose stream is like this one, or null. `plan` becomes its plan, in terms of
    // this stream and its planes.
    const Precedent* match(std::size_t symbols, const ans::Histogram& sample, std::uint64_t order0_cost,
                           std::span<const PlaneField> offered, ContextPlan& plan);

    // After the column's last stream.
    void finish();

private:
    Precedents* precedents_;
    bool leads_;
    std::uint32_t column_;
    ColumnPrecedents noted_;
    std::size_t next_ = 0;
};

}  // namespace ransack::columns
