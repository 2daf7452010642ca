#include "plugin/formats/reader.hpp"

#include <unistd.h>

#include <algorithm>

#include "plugin/files/file_error.hpp"
#include "plugin/formats/bam/bed.hpp"
#include "plugin/formats/cram/hts_source.hpp"
#include "plugin/formats/cram/reference.hpp"

namespace ransack::alignment {
namespace {

void drain(Cursor cursor, const BatchConsumer& consume) {
    while (const auto batch = cursor.next()) consume(*batch);
}

// Only for BAM and CRAM: indexed SAM would go through htslib's parser.
bool may_use_index(const InputFile& file) {
    if (file.detected().format != Format::bgzf) return file.detected().format == Format::cram;
    InputFile again(file.path());
    return !Unwrapped(again, 1).is_sam();
}

}  // namespace

Threads share_threads(unsigned total, bool reads_cram, bool writes_cram) {
    if (total <= 1 || (!reads_cram && !writes_cram)) return {total};
    // Writing CRAM costs about twice as much as reading it, and reading it at least as much as our part.
    const unsigned ours = !writes_cram ? total / 2 : reads_cram ? 1 : std::max(1U, total / 4);
    // A share of one starts no worker: the main thread does that part, and beside CRAM's writer it mostly waits.
    const unsigned rest = writes_cram && ours == 1 ? total : total - ours;
    const unsigned reader = !writes_cram ? rest : reads_cram ? rest / 3 : 0;
    return {ours, reader, rest - reader};
}

std::unique_ptr<Source> open_alignments(InputFile& file, const InputOptions& options) {
    if (file.detected().format == Format::cram) {
        return std::make_unique<HtsSource>(file, HtsSource::Access::whole_cram, options.reference,
                                           options.threads.cram_reader);
    }
    StreamOptions stream{options.threads.ours};
    if (!options.reference.empty()) {
        if (access(options.reference.c_str(), R_OK) != 0) fail_system("open the reference", options.reference);
        stream.missing_sq_lines = [&] { return Fasta(options.reference).sq_lines(); };
    }
    return open_bam_stream(file, stream);
}

AlignmentReader::AlignmentReader(InputFile& file, const InputOptions& options, const std::vector<std::string>& regions)
    : name_(file.name()), threads_(options.threads.ours), reads_nothing_(options.header_only) {
    about(name_, [&] {
        HtsSource* indexed = open(file, options, !regions.empty() || !options.bed.empty());
        header_ = archive_ ? Header(*archive_) : Header::read(*stream_);
        if (options.needs_header_text) (void)header_->text();  // any damage shows here, under the file's name
        for (const std::string& region : regions) regions_.push_back(parse_region(region, *header_));
        if (!options.bed.empty()) keep_to_bed(options.bed);
        if (indexed == nullptr || reads_nothing_) return;
        merged_ ? indexed->select_merged(regions_) : indexed->select(regions_);
        regions_.clear();
    });
}

AlignmentReader::AlignmentReader(const InputFile& file, std::unique_ptr<Source> bam_stream, unsigned threads)
    : name_(file.name()),
      threads_(threads),
      stream_(std::move(bam_stream)),
      header_(about(name_, [&] { return Header::read(*stream_); })) {}

AlignmentReader::~AlignmentReader() = default;

// Returns the stream if it can select regions by itself.
HtsSource* AlignmentReader::open(InputFile& file, const InputOptions& options, bool wants_index) {
    if (options.salvage || file.detected().format == Format::archive) {
        archive_.emplace(file, OpenOptions{options.salvage}).use_fasta(options.reference);
        return nullptr;
    }
    for (const std::string& index : wants_index ? current_indexes(file) : std::vector<std::string>()) {
        if (!may_use_index(file)) break;
        auto source = std::make_unique<HtsSource>(file, HtsSource::Access::by_index, options.reference, 0);
        if (source->load_index(index)) {
            stream_ = std::move(source);
            return static_cast<HtsSource*>(stream_.get());
        }
    }
    stream_ = open_alignments(file, options);
    return nullptr;
}

void AlignmentReader::keep_to_bed(const std::string& path) {
    Bed bed = read_bed(path, header());
    regions_ = regions_.empty() ? std::move(bed.regions) : intersection(bed.regions, regions_);
    warning_ = std::move(bed.warning);
    merged_ = true;
    reads_nothing_ |= regions_.empty();
}

void AlignmentReader::read(ReadOptions options, const BatchConsumer& consume) {
    if (reads_nothing_) return;
    options.threads = threads_;
    options.regions = regions_;
    const bool direct = merged_ || regions_.size() <= 1 || (archive_ && archive_->indexed());
    about(name_, [&] { direct ? read_once(options, consume) : read_through_scratch(options, consume); });
}

void AlignmentReader::read_once(const ReadOptions& options, const BatchConsumer& consume) {
    if (!archive_) return read_batches(*stream_, options, consume);
    drain(merged_ ? archive_->read_merged(options) : archive_->read(options), consume);
}

// Several regions of a file that cannot jump: one pass keeps their records in a temporary archive, which can.
void AlignmentReader::read_through_scratch(const ReadOptions& options, const BatchConsumer& consume) {
    constexpr std::size_t kSliceBytes = std::size_t{1} << 20;
    ScratchFile scratch;
    ArchiveWriter writer(scratch, {threads_, kSliceBytes});
    writer.write(header_->bytes());
    const RegionSet wanted(regions_);
    Buffer kept;
    read_once({threads_}, [&](const Batch& batch) {
        filter_records(batch.records, wanted, kept);
        writer.write(kept.view());
    });
    writer.finish();
    ArchiveReader reader(scratch);
    drain(reader.read(options), consume);
}

std::vector<std::string> AlignmentReader::losses() const {
    return archive_ ? archive_->losses() : std::vector<std::string>();
}

}  // namespace ransack::alignment
