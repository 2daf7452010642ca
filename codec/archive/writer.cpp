// The writer's own thread only finds record boundaries, seals heads and writes. Workers do the rest.
#include <algorithm>
#include <limits>
#include <map>
#include <string>

#include "archive/frames/contig_frames.hpp"
#include "archive/frames/frame.hpp"
#include "archive/header/bam_header.hpp"
#include "archive/header/header.hpp"
#include "archive/index/index.hpp"
#include "archive/pipeline.hpp"
#include "archive/writing/slice_writer.hpp"
#include "base/fail.hpp"
#include "columns/record.hpp"
#include "ransack/archive.hpp"
#include "reference/against.hpp"

namespace ransack {
namespace {

using archive::FrameHead;
using archive::kHeadBytes;
using columns::Record;

constexpr std::size_t kDefaultSliceBytes = std::size_t{16} << 20;
constexpr std::size_t kDefaultPageBytes = std::size_t{1} << 20;
constexpr std::size_t kLengthBytes = 4;

struct Job {
    FrameHead head;
    Buffer raw;    // the header, or a slice's records
    Buffer frame;  // room for the head, then the body
    archive::SlicePlan plan;

    [[nodiscard]] ByteView body() const { return frame.view().subspan(kHeadBytes); }
};

void describe_contents(Job& job) {
    if (job.body().size() > kMaxFrameBytes) fail_too_large("a frame of the archive");
    job.head.body_bytes = job.body().size();
    job.head.raw_bytes = job.raw.size();
    if (job.head.kind == archive::kSliceFrame) return;
    job.head.body_checksum = archive::checksum(job.body());
    job.head.raw_checksum = archive::checksum(job.raw.view());
}

void check_header_round_trip(const Job& job) {
    Buffer body;
    body.append(job.body());
    if (!std::ranges::equal(archive::Header(job.head, std::move(body)).bytes(), job.raw.view())) {
        fail_corrupt("it decodes to other bytes");
    }
}

void encode(Job& job, archive::SliceWriter& slices, bool verify) {
    const bool header = job.head.kind == archive::kHeaderFrame;
    job.frame.resize(kHeadBytes);
    header ? archive::encode_header(job.raw.view(), job.frame)
           : slices.write(job.raw.view(), job.plan, job.head, job.frame, verify ? MutableBytes() : job.raw.span());
    describe_contents(job);
    if (!verify) return;
    archive::at_place([&] { return header ? "verifying the header" : "verifying"; },
                      [&] {
                          header ? check_header_round_trip(job)
                                 : archive::check_round_trip(job.head, job.plan, job.body(), job.raw.view());
                      });
}

std::unique_ptr<reference::Against> open_reference(const WriteExtras& extras) {
    if (extras.against.empty()) return nullptr;
    return archive::at_place(
        [] { return "the reference"; },
        [&] { return std::make_unique<reference::Against>(extras.against, extras.recorded_path); });
}

}  // namespace

struct ArchiveWriter::State {
public:
    State(Sink& sink, const WriteOptions& options, const WriteExtras& extras)
        : sink_(sink),
          slice_bytes_(options.slice_bytes == 0 ? kDefaultSliceBytes : options.slice_bytes),
          page_bytes_(extras.page_bytes == 0 ? kDefaultPageBytes : extras.page_bytes),
          keep_pages_(extras.page_bytes != 0),
          against_(open_reference(extras)),
          pipeline_(
              options.threads,
              [verify = options.verify](Job& job, archive::SliceWriter& slices) { encode(job, slices, verify); },
              archive::JobSize::large) {
        if (slice_bytes_ > kMaxSliceBytes) throw Error(ErrorKind::invalid_argument, "slice_bytes is above the limit");
    }

    [[nodiscard]] std::uint64_t records_written() const { return records_written_; }

    [[nodiscard]] std::vector<std::string> warnings() const {
        return against_ ? against_->warnings() : std::vector<std::string>();
    }

    void write(Source& source) {
        enter();
        while (true) {
            Buffer& raw = pipeline_.next().raw;
            const std::size_t size = raw.size();
            const std::size_t room = room_after(size);
            raw.reserve(size + room);
            const std::size_t count = source.read({raw.data() + size, room});
            if (count == 0) break;
            raw.resize(size + count);
            scan();
        }
        usable_ = true;
    }

    void attach(char kind, ByteView bytes) {
        if (kind < 'a' || kind > 'z' || kind == archive::kContigFrame || attachments_.contains(kind)) {
            throw Error(ErrorKind::invalid_argument, "an attachment's kind is a lower-case letter but r, used once");
        }
        enter();
        attachments_[kind].append(bytes);
        usable_ = true;
    }

    void finish() {
        enter();
        if (in_header_) fail_truncated("the BAM stream ends inside its header");
        if (pipeline_.next().raw.size() > whole_bytes_) {
            if (awaited_bytes_ > whole_bytes_) archive::refuse_second_bam(&pipeline_.next().raw[whole_bytes_]);
            fail_truncated("the BAM stream ends inside record " + std::to_string(next_record_number()));
        }
        if (whole_records_ > 0) submit(archive::kSliceFrame);
        while (!pipeline_.empty()) emit(pipeline_.collect());
        if (Buffer places = contig_frames_.finish(); !places.empty()) {
            emit_plain(new_head(archive::kContigFrame), std::move(places));
        }
        for (auto& [kind, bytes] : attachments_) emit_plain(new_head(kind), std::move(bytes));

        Job job{.head = new_head(archive::kIndexFrame), .raw = index_.finish(offset_), .frame = {}, .plan = {}};
        if (job.raw.size() > kMaxIndexBytes) fail_too_large("the index: use larger pages");
        job.head.flags = index_.flags();
        job.frame.resize(kHeadBytes);
        archive::encode_index(job.raw.view(), job.frame);
        describe_contents(job);
        emit(job);
    }

private:
    // A call that throws, or finishes the archive, leaves the writer unusable.
    void enter() {
        if (!std::exchange(usable_, false)) throw Error(ErrorKind::invalid_argument, "the writer failed or finished");
    }

    [[nodiscard]] std::uint64_t next_record_number() const { return records_cut_ + whole_records_ + 1; }

    // Reading stops just past the slice, so that little has to be moved to the next. Room for a long record is
    // allocated as its bytes arrive, not on its word.
    [[nodiscard]] std::size_t room_after(std::size_t size) const {
        constexpr std::size_t kStep = std::size_t{64} << 10;
        if (in_header_) return std::min(kStep, slice_bytes_ + kLengthBytes);
        const std::size_t stop = std::max(slice_bytes_, awaited_bytes_) + kLengthBytes;
        return std::min(stop - size, std::max(size, kDefaultSliceBytes + kLengthBytes));
    }

    void scan() {
        if (in_header_) {
            if (!scanner_.scan(pipeline_.next().raw.view())) return;
            in_header_ = false;
            whole_bytes_ = scanner_.size();
            if (against_) name_contigs(pipeline_.next().raw.view().first(whole_bytes_));
            submit(archive::kHeaderFrame);
        }
        while (scan_records(pipeline_.next().raw.view())) submit(archive::kSliceFrame);
    }

    void name_contigs(ByteView header) {
        references_ = archive::split_header(header).references;
        against_->name_contigs([this](std::uint32_t id) { return std::string(references_.name(id)); });
    }

    // Counts the whole records that have arrived. Returns true on meeting one that belongs to the next slice.
    bool scan_records(ByteView raw) {
        while (raw.size() - whole_bytes_ >= kLengthBytes) {
            const Record record(&raw[whole_bytes_]);
            const std::size_t size = record.size();
            record.fetch_ahead();
            if (size < Record::kFixedBytes || size > kMaxRecordBytes) refuse_record(size);
            if (whole_records_ > 0 && whole_bytes_ + size > slice_bytes_) return true;
            const bool next_page = pages_.empty() || pages_.back().raw_bytes + size > page_bytes_;
            if (next_page && pages_.size() == kMaxSlicePages) return true;
            awaited_bytes_ = whole_bytes_ + size;
            if (awaited_bytes_ > raw.size()) break;
            whole_bytes_ = awaited_bytes_;
            ++whole_records_;
            if (next_page) pages_.emplace_back();
            ++pages_.back().records;
            pages_.back().raw_bytes += size;
        }
        return false;
    }

    [[noreturn]] void refuse_record(std::size_t size) const {
        const std::string claim =
            "record " + std::to_string(next_record_number()) + " declares " + std::to_string(size) + " bytes";
        if (size < Record::kFixedBytes) fail_corrupt(claim + ", too few for a BAM record");
        fail_too_large(claim + ", and the limit is " + std::to_string(kMaxRecordBytes));
    }

    [[nodiscard]] FrameHead new_head(std::uint8_t kind) const {
        return {.kind = kind,
                .records = whole_records_,
                .references = scanner_.references(),
                .slices_before = slices_cut_,
                .records_before = records_cut_};
    }

    // Whole records seldom fill the pages before it, which would leave a page of a few records in most slices.
    void join_short_last_page() {
        if (keep_pages_ || pages_.size() < 2 || pages_.back().raw_bytes >= page_bytes_ / 4) return;
        const archive::PageHead last = pages_.back();
        pages_.pop_back();
        pages_.back().records += last.records;
        pages_.back().raw_bytes += last.raw_bytes;
    }

    // Hands the whole bytes to a worker, and moves those after them to the next job.
    void submit(std::uint8_t kind) {
        if (slices_cut_ == std::numeric_limits<std::uint32_t>::max()) fail_too_large("the number of slices");
        Job& job = pipeline_.next();
        job.head = new_head(kind);
        join_short_last_page();
        job.plan.pages = std::exchange(pages_, {});
        job.plan.keep_pages = keep_pages_;
        job.plan.against = against_.get();
        if (kind == archive::kSliceFrame) runs_.enrol(job.plan);
        carry_.clear();
        carry_.append(job.raw.view().subspan(whole_bytes_));
        job.raw.resize(whole_bytes_);
        pipeline_.submit();
        slices_cut_ += kind == archive::kSliceFrame ? 1 : 0;
        records_cut_ += whole_records_;
        whole_bytes_ = awaited_bytes_ = whole_records_ = 0;

        while (pipeline_.full() || pipeline_.ready()) emit(pipeline_.collect());
        pipeline_.next().raw.clear();
        pipeline_.next().raw.append(carry_.view());
    }

    void emit_plain(const FrameHead& head, Buffer body) {
        Job job{.head = head, .raw = std::move(body), .frame = {}, .plan = {}};
        job.frame.resize(kHeadBytes);
        job.frame.append(job.raw.view());
        describe_contents(job);
        emit(job);
    }

    void emit(Job& job) {
        if (Buffer contigs = contig_frames_.describe(std::exchange(job.plan.unlisted, {}), offset_); !contigs.empty()) {
            emit_plain({.kind = archive::kContigFrame,
                        .references = job.head.references,
                        .slices_before = job.head.slices_before,
                        .records_before = job.head.records_before},
                       std::move(contigs));
        }
        if (job.head.kind == archive::kHeaderFrame) archive_id_ = static_cast<std::uint32_t>(job.head.raw_checksum);
        job.head.archive = archive_id_;
        job.head.link = last_seal_;
        archive::seal_head(job.head, job.frame.data());
        sink_.write(job.frame.view());
        for (std::size_t page = 0; page < job.plan.pages.size(); ++page) {
            index_.add(job.head, offset_, page, job.plan.pages.size(), job.plan.summaries[page]);
        }
        last_seal_ = job.head.seal;
        offset_ += job.frame.size();
        records_written_ += job.head.records;
        if (job.head.kind == archive::kHeaderFrame) job = Job();  // a header may be far larger than a slice
    }

    Sink& sink_;
    const std::size_t slice_bytes_;
    const std::size_t page_bytes_;
    const bool keep_pages_;
    const std::unique_ptr<reference::Against> against_;
    archive::References references_;  // for it
    bool usable_ = true;
    std::map<char, Buffer> attachments_;

    // The job being filled, which is always pipeline_.next().
    bool in_header_ = true;
    archive::HeaderScanner scanner_;
    std::size_t whole_bytes_ = 0;
    std::size_t awaited_bytes_ = 0;  // through the last record whose length has arrived
    std::uint32_t whole_records_ = 0;
    std::vector<archive::PageHead> pages_;
    Buffer carry_;

    std::uint32_t slices_cut_ = 0;
    std::uint64_t records_cut_ = 0;

    // What has reached the sink.
    std::uint32_t archive_id_ = 0;
    std::uint64_t last_seal_ = 0;
    std::uint64_t offset_ = 0;
    std::uint64_t records_written_ = 0;
    archive::IndexBuilder index_;
    archive::ContigFrameWriter contig_frames_;

    archive::Pipeline<Job, archive::SliceWriter> pipeline_;
    archive::Runs runs_;  // goes before the pipeline waits for its workers
};

ArchiveWriter::ArchiveWriter(Sink& sink, const WriteOptions& options) : ArchiveWriter(sink, options, {}) {}

ArchiveWriter::ArchiveWriter(Sink& sink, const WriteOptions& options, const WriteExtras& extras)
    : state_(std::make_unique<State>(sink, options, extras)) {}

ArchiveWriter::~ArchiveWriter() = default;

void ArchiveWriter::write(ByteView piece) {
    MemorySource source(piece);
    write(source);
}

void ArchiveWriter::write(Source& source) { state_->write(source); }

void ArchiveWriter::attach(char kind, ByteView bytes) { state_->attach(kind, bytes); }

void ArchiveWriter::finish() { state_->finish(); }

std::vector<std::string> ArchiveWriter::warnings() const { return state_->warnings(); }

std::uint64_t ArchiveWriter::records() const { return state_->records_written(); }

}  // namespace ransack
