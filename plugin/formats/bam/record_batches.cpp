#include "plugin/formats/bam/record_batches.hpp"

#include "archive/pipeline.hpp"
#include "base/fail.hpp"
#include "plugin/files/sources.hpp"

namespace ransack::alignment {
namespace {

using columns::Record;

constexpr std::size_t kBatchBytes = std::size_t{2} << 20;

struct Job {
    Buffer records;
    Buffer kept;
    std::unique_ptr<RecordTransform> transform;
    Batch batch;
};

class Cutter {
public:
    explicit Cutter(Source& stream) : stream_(stream) {}

    // Replaces `batch` with whole, well-formed records. False at the end.
    bool fill(Buffer& batch) {
        batch.clear();
        batch.append(carry_.view());
        std::size_t whole = 0;
        while (whole == 0 && !ended_) {
            ended_ = append_from(stream_, kBatchBytes, batch) < kBatchBytes;
            whole = whole_records(batch.view());
        }
        if (whole == 0 && !batch.empty()) fail_truncated("the file ends inside " + next_record());
        carry_.clear();
        carry_.append(batch.view().subspan(whole));
        batch.resize(whole);
        return whole > 0;
    }

private:
    [[nodiscard]] std::string next_record() const { return "record " + std::to_string(records_ + 1); }

    std::size_t whole_records(ByteView bytes) {
        std::size_t at = 0;
        while (bytes.size() - at >= Record::kFixedBytes) {
            const Record record(&bytes[at]);
            if (record.size() > kMaxRecordBytes) {
                fail_too_large(next_record() + " declares " + std::to_string(record.size()) +
                               " bytes, and the limit is " + std::to_string(kMaxRecordBytes));
            }
            if (!record.well_formed()) fail_corrupt("the fields of " + next_record() + " do not fit in it");
            if (record.size() > bytes.size() - at) break;
            at += record.size();
            ++records_;
        }
        return at;
    }

    Source& stream_;
    Buffer carry_;
    std::uint64_t records_ = 0;
    bool ended_ = false;
};

}  // namespace

void filter_records(ByteView records, const RegionSet& regions, Buffer& kept) {
    kept.clear();
    for (std::size_t at = 0; at < records.size();) {
        const Record record(&records[at]);
        if (regions.overlaps(record)) kept.append(records.subspan(at, record.size()));
        at += record.size();
    }
}

void read_batches(Source& stream, const ReadOptions& options, const BatchConsumer& consume) {
    const RegionSet regions(options.regions);
    archive::Pipeline<Job> pipeline(options.threads, [&](Job& job, archive::NoScratch&) {
        if (!options.regions.empty()) filter_records(job.records.view(), regions, job.kept);
        const ByteView records = (options.regions.empty() ? job.records : job.kept).view();
        job.batch = {records, job.transform && !records.empty() ? job.transform->apply(records) : records};
    });
    Cutter cutter(stream);
    while (true) {
        while (!pipeline.full() && cutter.fill(pipeline.next().records)) {
            Job& job = pipeline.next();
            if (options.make_transform && !job.transform) job.transform = options.make_transform();
            pipeline.submit();
        }
        if (pipeline.empty()) return;
        const Batch& batch = pipeline.collect().batch;
        if (!batch.records.empty()) consume(batch);
    }
}

}  // namespace ransack::alignment
