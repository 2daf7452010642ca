#include "archive/reading/decoding.hpp"

#include <utility>

#include "columns/record.hpp"

namespace ransack::archive {
namespace {

using columns::Record;

Selection with_placement(Selection selection) {
    selection.fields |= kFieldFlag | kFieldRname | kFieldPos | kFieldCigar;
    return selection;
}

void cut_to_region(ByteView records, const RegionSet& regions, DecodedPage& page) {
    page.records.clear();
    page.count = 0;
    for (std::size_t at = 0; at < records.size();) {
        const Record record(&records[at]);
        if (regions.overlaps(record)) {
            page.records.append({record.data(), record.size()});
            ++page.count;
        }
        at += record.size();
    }
}

}  // namespace

Decoding::Decoding(Container& container, std::unique_ptr<Feed> feed, const ReadOptions& options, bool summarise)
    : container_(container),
      feed_(std::move(feed)),
      selection_(options.selection),
      region_selection_(with_placement(options.selection)),
      make_transform_(options.make_transform),
      summarise_(summarise),
      pipeline_(options.threads, [this](DecodedPage& page, Worker& worker) { work(page, worker); }) {}

DecodedPage* Decoding::next() {
    if (error_) std::rethrow_exception(error_);
    try {
        for (fill(); !pipeline_.empty(); fill()) {
            DecodedPage& page = pipeline_.collect();
            if (page.damage.empty()) return &page;
            container_.losses().push_back("lost " + page.damage);
        }
        if (feed_error_) std::rethrow_exception(feed_error_);
        return nullptr;
    } catch (...) {
        error_ = std::current_exception();
        throw;
    }
}

void Decoding::fill() {
    try {
        while (feed_ && !pipeline_.full()) {
            DecodedPage& page = pipeline_.next();
            if (!feed_->next(page)) return feed_.reset();
            if (make_transform_ && !page.transform) page.transform = make_transform_();
            pipeline_.submit();
        }
    } catch (...) {
        feed_error_ = std::current_exception();
        feed_.reset();
    }
}

void Decoding::work(DecodedPage& page, Worker& worker) const {
    page.damage.clear();
    try {
        decode(page, worker);
    } catch (const Error& error) {
        // A reference that is not at hand is no damage.
        if (!container_.salvaging() || error.kind() == ErrorKind::invalid_argument) throw;
        page.damage = error.what();
        return;
    }
    const ByteView records = page.records.view();
    if (summarise_) {
        const FrameHead& head = page.slice->frame().head;
        page.summary.gather(records, head.records_before + page.slice->pages()[page.number].records_before,
                            head.references);
    }
    page.output = page.transform && !records.empty() ? page.transform->apply(records) : records;
}

void Decoding::decode(DecodedPage& page, Worker& worker) const {
    const Slice& slice = *page.slice;
    if (!page.wanted || page.wanted->everything()) {
        page.count = slice.pages()[page.number].records;
        return slice.decode(page.number, page.stored, selection_, page.records);
    }
    if (const std::pair key(slice.frame().head.seal, page.number); worker.kept_page != key) {
        worker.kept_page.reset();
        slice.decode(page.number, page.stored, region_selection_, worker.kept);
        worker.kept_page = key;
    }
    cut_to_region(worker.kept.view(), *page.wanted, page);
}

}  // namespace ransack::archive
