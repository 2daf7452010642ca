// Gathers what each column leaves for each page, and lays the pages out, a group of columns after another.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/arena.hpp"
#include "base/buffer.hpp"
#include "columns/pages/stack.hpp"

namespace ransack::columns {

// Keeps its memory between slices.
class PageWriter {
public:
    void start(std::size_t pages);

    // `bytes` gains what the column takes in the pages, by the time that its group ends.
    void begin_column(std::uint64_t& bytes) { bytes_ = &bytes; }

    // For the column in hand.
    Buffer& plain(std::size_t page) { return pages_[page].column_plain; }
    void push(std::size_t page, const kernels::EncodingTables& tables, const Segment& segment);
    [[nodiscard]] std::size_t symbols() const { return symbols_; }

    // For tables and rows, which must last until their group ends.
    Arena& held() { return held_; }

    // The column joins the group in hand, or else starts the next.
    void end_column(Arena& scratch, bool starts_group);

    // A group cannot be joined afterwards.
    void end_group(Arena& scratch);

    [[nodiscard]] ByteView page(std::size_t number) const { return pages_[number].stored.view(); }

private:
    struct Page {
        Buffer column_plain;
        std::vector<StackItem> column_items;
        Buffer group_plain;
        std::vector<StackItem> group_items;
        Buffer stored;
    };

    void write_group(Arena& scratch);

    std::vector<Page> pages_;
    Arena held_;
    Buffer stack_;
    std::uint64_t* bytes_ = nullptr;
    std::size_t symbols_ = 0;
    bool open_ = false;
};

}  // namespace ransack::columns
