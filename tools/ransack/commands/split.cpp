#include <deque>

#include "base/byte_reader.hpp"
#include "plugin/files/file_error.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/cram/reference.hpp"
#include "plugin/formats/sam/column_folder.hpp"
#include "plugin/formats/sam/formatter.hpp"
#include "plugin/formats/sam/parser.hpp"
#include "ransack/block_file.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/output_folder.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

constexpr std::size_t kChunkBytes = std::size_t{1} << 20;

// A worker passes on each column's lines, after their length.
template <class AppendColumn>
void pack_columns(Buffer& out, AppendColumn append_column) {
    for (std::size_t column = 0; column < kSamColumnNames.size(); ++column) {
        const std::size_t start = out.size();
        out.put<std::uint64_t>(0);
        append_column(static_cast<SamColumn>(column));
        store<std::uint64_t>(out.data() + start, out.size() - start - sizeof(std::uint64_t));
    }
}

void pack_lines(RecordLines& lines, Buffer& out) {
    std::vector<SamFields> records;
    while (const auto fields = lines.next()) {
        check_shape(*fields);
        records.push_back(*fields);
    }
    pack_columns(out, [&](SamColumn column) {
        for (const SamFields& fields : records) {
            out.append(as_bytes(fields[column]));
            out.push('\n');
        }
    });
}

class ColumnFile {
public:
    ColumnFile(const std::string& path, const OutputOptions& options)
        : out_(path, options), writer_([this](ByteView block) {
              out_.write(block);
              fingerprinter_.add(block);
          }) {}

    void write(ByteView text) { writer_.write(text); }

    Fingerprint finish() {
        writer_.finish();
        return fingerprinter_.result();
    }

    void commit() { out_.commit(); }

private:
    OutputFile out_;
    Fingerprinter fingerprinter_;
    BlockWriter writer_;
};

class FolderWriter {
public:
    FolderWriter(const std::string& path, const OutputOptions& options)
        : folder_(path, options.inputs), manifest_(folder_.add(std::string(kManifestName)), options) {
        for (std::size_t file = 0; file < kColumnFiles; ++file) {
            files_.emplace_back(folder_.add(column_file_name(file)), options);
        }
    }

    void write_header(std::string_view text) { files_[kHeaderFile].write(as_bytes(text)); }

    void write_columns(ByteView packed) {
        ByteReader reader(packed, "the columns");
        for (std::size_t file = 0; !reader.done(); ++file) files_[file].write(reader.take(reader.get<std::uint64_t>()));
    }

    // Everything is written before anything is renamed, so a full disk leaves an older split whole.
    void commit() {
        Manifest manifest;
        for (std::size_t file = 0; file < kColumnFiles; ++file) manifest[file] = files_[file].finish();
        manifest_.write(as_bytes(format_manifest(manifest)));
        for (ColumnFile& file : files_) file.commit();
        manifest_.commit();
        folder_.commit();
    }

private:
    OutputFolder folder_;
    OutputFile manifest_;
    std::deque<ColumnFile> files_;
};

// SAM stays text, so that every spelling comes back and no header is needed.
void split_text(Source& content, const InputOptions& options, FolderWriter& folder) {
    SamText text(content, options.threads.ours, kChunkBytes, pack_lines);
    std::string header = text.take_header();
    if (!options.reference.empty() && !has_sq_lines(header)) header += Fasta(options.reference).sq_lines();
    folder.write_header(header);
    while (const Buffer* packed = text.next()) folder.write_columns(packed->view());
}

void split_records(AlignmentReader reader, FolderWriter& folder) {
    const Header& header = reader.header();
    folder.write_header(header.sam_text());
    const auto pack = [&](ByteView records, Buffer& out) {
        pack_columns(out, [&](SamColumn column) { format_column(header, column, records, out); });
    };
    reader.read(formatted_by(pack), [&](const Batch& batch) { folder.write_columns(batch.output); });
}

void split(InputFile& in, const InputOptions& options, FolderWriter& folder) {
    const Format format = in.detected().format;
    if (format == Format::archive || format == Format::cram) return split_records(AlignmentReader(in, options), folder);
    auto content = std::make_unique<Unwrapped>(in, options.threads.ours);
    if (content->is_sam()) return split_text(*content, options, folder);
    split_records(AlignmentReader(in, std::move(content), options.threads.ours), folder);
}

int run(const Arguments& arguments) {
    if (arguments.operands[1] == "-") throw UsageError("DIR is a folder, so it cannot be standard output");
    InputFile in(arguments.operands[0]);
    FolderWriter folder(arguments.operands[1], output_options(arguments, true));
    Progress progress(arguments, "splitting");
    progress.follow(in);
    about(in.name(), [&] { split(in, input_options(arguments, in), folder); });
    folder.commit();
    return kExitDone;
}

}  // namespace

Command split_command() {
    return {
        "split",
        "write each SAM column to a file of its own",
        {"IN", "DIR"},
        {"Writes the header, the eleven columns and the tags of SAM, BAM, CRAM or an archive as DIR/HEADER.rans, "
         "DIR/QNAME.rans and so on to DIR/TAGS.rans. Each is a file of standard CRAM blocks that decode prints as one "
         "value a line. DIR/manifest.tsv ties them together for join.",
         "SAM is kept as typed, and needs no header."},
        {reference_option(), force_option(), threads_option(), quiet_option()},
        {{"Split a file", "ransack split sample.bam sample.columns"},
         {"Read one column of it", "ransack decode sample.columns/QNAME.rans"}},
        run,
    };
}

}  // namespace ransack::cli
