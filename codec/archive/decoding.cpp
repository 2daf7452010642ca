#include "archive/decoding.hpp"

#include <utility>

#include "base/fail.hpp"
#include "columns/record.hpp"

namespace ransack::archive {
namespace {

using columns::Record;

Selection with_placement(Selection selection) {
    selection.fields |= kFieldFlag | kFieldRname | kFieldPos | kFieldCigar;
    return selection;
}

// Checksums do not stop a forged slice, and callers index their tables by these references.
void check_records(ByteView records, const FrameHead& head, bool with_references) {
    std::uint64_t count = 0;
    for (std::size_t at = 0; at < records.size(); ++count) {
        const Record record(&records[at]);
        const std::size_t left = records.size() - at;
        if (left < Record::kFixedBytes || record.size() > left || !record.well_formed()) fail_corrupt("a record");
        record.fetch_ahead();
        if (with_references && (record.ref() < Region::kUnplaced || record.ref() >= std::int64_t{head.references})) {
            fail_corrupt("a record is on no reference of the header");
        }
        at += record.size();
    }
    if (count != head.records) fail_corrupt("the number of records");
}

void cut_to_region(ByteView records, const RegionSet& regions, DecodedSlice& slice) {
    slice.records.clear();
    slice.count = 0;
    for (std::size_t at = 0; at < records.size();) {
        const Record record(&records[at]);
        record.fetch_ahead();
        if (regions.overlaps(record)) {
            slice.records.append({record.data(), record.size()});
            ++slice.count;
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
      pipeline_(options.threads, [this](DecodedSlice& slice, Worker& worker) { work(slice, worker); }) {}

DecodedSlice* Decoding::next() {
    if (error_) std::rethrow_exception(error_);
    try {
        for (fill(); !pipeline_.empty(); fill()) {
            DecodedSlice& slice = pipeline_.collect();
            if (slice.damage.empty()) return &slice;
            container_.losses().push_back("lost " + slice.damage);
        }
        if (feed_error_) std::rethrow_exception(feed_error_);
        return nullptr;
    } catch (...) {
        error_ = std::current_exception();
        throw;
    }
}

void Decoding::restart(std::unique_ptr<Feed> feed) {
    pipeline_.cancel();
    feed_ = std::move(feed);
    feed_error_ = error_ = nullptr;
}

void Decoding::fill() {
    try {
        while (feed_ && !pipeline_.full()) {
            DecodedSlice& slice = pipeline_.next();
            if (!feed_->next(slice.frame, slice.region)) return feed_.reset();
            if (make_transform_ && !slice.transform) slice.transform = make_transform_();
            pipeline_.submit();
        }
    } catch (...) {
        feed_error_ = std::current_exception();
        feed_.reset();
    }
}

void Decoding::work(DecodedSlice& slice, Worker& worker) const {
    slice.damage.clear();
    try {
        decode(slice, worker);
    } catch (const Error& error) {
        if (!container_.salvaging()) throw;
        slice.damage = error.what();
        return;
    }
    const ByteView records = slice.records.view();
    if (summarise_) slice.summary.gather(records, slice.frame.head.records_before, slice.frame.head.references);
    slice.output = slice.transform && !records.empty() ? slice.transform->apply(records) : records;
}

void Decoding::decode(DecodedSlice& slice, Worker& worker) const {
    const FrameHead& head = slice.frame.head;
    if (slice.region.reference == Region::kEverything && !merged_) {
        slice.count = head.records;
        return decode_records(slice.frame, selection_, worker, slice.records);
    }
    if (worker.kept_seal != head.seal) {
        worker.kept_seal.reset();
        decode_records(slice.frame, region_selection_, worker, worker.kept);
        worker.kept_seal = head.seal;
    }
    merged_ ? cut_to_region(worker.kept.view(), *merged_, slice)
            : cut_to_region(worker.kept.view(), RegionSet({&slice.region, 1}), slice);
}

void Decoding::decode_records(Frame& frame, const Selection& selection, Worker& worker, Buffer& records) const {
    load_body(container_.source(), frame);
    const FrameHead& head = frame.head;
    at_place([&] { return frame.place(); },
             [&] {
                 worker.decoder.decode(frame.body.view(), head.raw_bytes, selection, records);
                 if (selection.all() &&
                     (records.size() != head.raw_bytes || checksum(records.view()) != head.raw_checksum)) {
                     fail_corrupt("the decoded records do not match their checksum");
                 }
                 check_records(records.view(), head, (selection.fields & kFieldRname) != 0);
             });
}

}  // namespace ransack::archive
