#include "columns/pages/page_writer.hpp"

#include <utility>

namespace ransack::columns {

void PageWriter::start(std::size_t pages) {
    pages_.resize(pages);
    for (Page& page : pages_) {
        for (Buffer* buffer : {&page.column_plain, &page.group_plain, &page.stored}) buffer->clear();
        page.column_items.clear();
        page.group_items.clear();
    }
    held_.reset();
    symbols_ = 0;
    open_ = false;
}

void PageWriter::push(std::size_t page, const kernels::EncodingTables& tables, const Segment& segment) {
    if (segment.layout.count == 0) return;
    pages_[page].column_items.push_back({tables, segment, bytes_});
    symbols_ += segment.layout.count;
}

void PageWriter::end_column(Arena& scratch, bool starts_group) {
    if (starts_group) write_group(scratch);
    for (Page& page : pages_) {
        *bytes_ += page.column_plain.size();
        page.group_plain.append(page.column_plain.view());
        page.group_items.insert(page.group_items.end(), page.column_items.begin(), page.column_items.end());
        page.column_plain.clear();
        page.column_items.clear();
    }
    symbols_ = 0;
    open_ = true;
}

void PageWriter::end_group(Arena& scratch) {
    write_group(scratch);
    held_.reset();
}

void PageWriter::write_group(Arena& scratch) {
    if (!std::exchange(open_, false)) return;
    for (Page& page : pages_) {
        stack_.clear();
        write_stack(scratch, page.group_items, stack_);
        page.stored.put_varint(page.group_plain.size());
        page.stored.put_varint(stack_.size() / 2);
        page.stored.append(page.group_plain.view());
        page.stored.append(stack_.view());
        page.group_plain.clear();
        page.group_items.clear();
    }
}

}  // namespace ransack::columns
