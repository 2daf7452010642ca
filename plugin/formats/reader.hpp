// Reads any alignment file: SAM, BAM, CRAM or an archive.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "plugin/files/files.hpp"
#include "plugin/formats/bam/header.hpp"
#include "plugin/formats/bam/record_batches.hpp"
#include "plugin/formats/bam_stream.hpp"
#include "plugin/formats/input_file.hpp"

namespace ransack::alignment {

class HtsSource;

// htslib codes CRAM on threads of its own, so a total has to be shared out.
struct Threads {
    unsigned ours = 1;
    unsigned cram_reader = 0;
    unsigned cram_writer = 0;
};

Threads share_threads(unsigned total, bool reads_cram, bool writes_cram);

struct InputOptions {
    Threads threads;
    std::string reference{};  // a FASTA file, for CRAM and for SAM without @SQ lines
    bool salvage = false;     // take the file for an archive, however damaged
    bool needs_header_text = true;
    bool header_only = false;

    // A BED file. Each record that overlaps its regions comes once, in file order, as from `samtools view -M -L`.
    std::string bed{};
};

// The uncompressed BAM stream of SAM, BAM or CRAM.
std::unique_ptr<Source> open_alignments(InputFile& file, const InputOptions& options);

// Its errors name the file.
class AlignmentReader {
public:
    // Regions come one after another, as from `samtools view`, whether or not the file is sorted or indexed.
    // With a BED file they narrow it instead.
    AlignmentReader(InputFile& file, const InputOptions& options, const std::vector<std::string>& regions = {});

    // For a file that the caller has begun to read.
    AlignmentReader(const InputFile& file, std::unique_ptr<Source> bam_stream, unsigned threads);
    ~AlignmentReader();

    [[nodiscard]] const Header& header() const { return *header_; }

    [[nodiscard]] unsigned threads() const { return threads_; }

    // Null for any other kind of file.
    [[nodiscard]] ArchiveReader* archive() { return archive_ ? &*archive_ : nullptr; }

    // About the BED file; usually empty.
    [[nodiscard]] const std::string& warning() const { return warning_; }

    // Once only. The options' threads and regions are the reader's own.
    void read(ReadOptions options, const BatchConsumer& consume);

    // What salvaging could not recover.
    [[nodiscard]] std::vector<std::string> losses() const;

private:
    HtsSource* open(InputFile& file, const InputOptions& options, bool wants_index);
    void keep_to_bed(const std::string& path);
    void read_once(const ReadOptions& options, const BatchConsumer& consume);
    void read_through_scratch(const ReadOptions& options, const BatchConsumer& consume);

    std::string name_;
    unsigned threads_;
    std::optional<ArchiveReader> archive_;
    std::unique_ptr<Source> stream_;  // when it is no archive
    std::optional<Header> header_;
    std::vector<Region> regions_;  // those that are left to us: none if htslib's index serves them
    bool merged_ = false;
    bool reads_nothing_ = false;
    std::string warning_;
};

}  // namespace ransack::alignment
