#include "plugin/view/reader.hpp"

#include <algorithm>

namespace ransack::view {

Reader::Reader(std::shared_ptr<const BamFile> file, PageCache& cache, const ReaderOptions& options)
    : file_(std::move(file)), cache_(cache), options_(options) {}

Reader::~Reader() { withdraw(); }

std::size_t Reader::read(std::uint64_t offset, MutableBytes into) {
    std::shared_ptr<const Page> held;
    std::size_t filled = 0;
    while (filled < into.size() && offset < file_->layout().file_bytes()) {
        std::size_t count = 0;
        if (file_->in_records(offset)) {
            const Segment segment = file_->layout().segment_at(offset);
            if (!held || held->number != segment.page) {
                held.reset();
                held = page(segment.page);
            }
            count = held->read(segment, offset, into.subspan(filled));
        } else {
            count = file_->read_outside_records(offset, into.subspan(filled));
        }
        offset += count;
        filled += count;
    }
    return filled;
}

std::shared_ptr<const Page> Reader::page(std::uint64_t number, std::uint32_t fields) {
    follow(number, fields);
    return cache_.get({file_, number, fields});
}

void Reader::follow(std::uint64_t number, std::uint32_t fields) {
    const std::lock_guard lock(mutex_);
    const bool alike = last_ && fields == fields_;
    if (alike && (number == *last_ || (!options_.in_order && number + 1 == *last_))) return;
    if (alike && number == *last_ + 1) {
        ++streak_;
    } else {
        withdraw();
        streak_ = 0;
    }
    last_ = number;
    fields_ = fields;

    // A small region crosses a border now and then, and a few more where reads are long. The kernel's own reading
    // ahead may cross one more.
    const std::uint64_t region_pages = options_.in_order ? 2 : 3;
    if (streak_ < region_pages) return;
    if (streak_ > region_pages) cache_.forget({file_, number - (options_.in_order ? 1 : 2), fields});
    const Layout& layout = file_->layout();
    const std::uint64_t depth = std::min<std::uint64_t>(streak_ - 1, 2 * cache_.workers());
    const std::uint64_t end = std::min(number + 1 + depth, layout.pages());
    expected_end_ = std::max(expected_end_, number + 1);
    while (expected_end_ < end && layout.start(expected_end_) < options_.end &&
           cache_.expect({file_, expected_end_, fields})) {
        ++expected_end_;
    }
}

void Reader::withdraw() {
    for (std::uint64_t number = last_.value_or(0) + 1; number < expected_end_; ++number) {
        cache_.withdraw({file_, number, fields_});
    }
    expected_end_ = 0;
}

}  // namespace ransack::view
