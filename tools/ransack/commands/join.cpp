#include <sys/stat.h>

#include <deque>

#include "base/fail.hpp"
#include "plugin/files/file_error.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/sam/column_folder.hpp"
#include "tools/ransack/block_io.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

constexpr std::size_t kFlushBytes = std::size_t{256} << 10;

class ColumnReader {
public:
    explicit ColumnReader(const std::string& path) : file_(path), blocks_(block_reader(file_)) {}

    InputFile& file() { return file_; }

    // Reads the stored bytes, and leaves the position alone.
    void check(const Fingerprint& expected) const {
        Fingerprinter fingerprinter;
        Bytes piece(kFlushBytes);
        for (std::uint64_t at = 0; at < file_.size().value_or(0); at += piece.size()) {
            fingerprinter.add(ByteView(piece).first(file_.read_at(at, piece)));
        }
        if (fingerprinter.result() == expected) return;
        fail("this is not the file that " + std::string(kManifestName) +
             " lists: it is damaged, edited or from another split");
    }

    // The text that is decoded and not yet taken: empty only at the end.
    std::string_view pending() {
        while (pending_.empty() && !ended_) {
            const auto block = about(file_.name(), [&] { return blocks_.next(); });
            ended_ = !block;
            pending_ = as_text(block.value_or(ByteView()));
        }
        return pending_;
    }

    void drop(std::size_t count) { pending_.remove_prefix(count); }

    // Appends the next line, without its end. It may span blocks.
    void append_value(Buffer& out) {
        for (const std::size_t start = out.size(); out.size() - start <= kMaxSamLineBytes;) {
            const std::string_view text = pending();
            if (text.empty()) fail("this has fewer lines than " + column_file_name(kQname));
            const std::size_t end = text.find('\n');
            out.append(as_bytes(text.substr(0, end)));
            if (end != std::string_view::npos) return drop(end + 1);
            drop(text.size());
        }
        fail("a value is longer than any SAM line may be");
    }

    [[noreturn]] void fail(const std::string& cause) const { throw FileError(file_.name(), ErrorKind::corrupt, cause); }

private:
    InputFile file_;
    BlockReader blocks_;
    std::string_view pending_;
    bool ended_ = false;
};

Manifest read_manifest(const std::string& path) {
    constexpr std::size_t kLongest = 4096;
    FileSource file(path);
    Buffer text;
    append_from(file, kLongest, text);
    return about(path, [&] { return parse_manifest(as_text(text.view())); });
}

void write_lines(std::deque<ColumnReader>& files, OutputFile& out) {
    for (ColumnReader& header = files[kHeaderFile]; !header.pending().empty(); header.drop(header.pending().size())) {
        out.write(as_bytes(header.pending()));
    }
    Buffer text;
    while (!files[kQname].pending().empty()) {
        for (std::size_t column = kQname; column <= kTags; ++column) {
            const bool no_tags = column == kTags && files[column].pending().starts_with('\n');
            if (column != kQname && !no_tags) text.push('\t');
            files[column].append_value(text);
        }
        text.push('\n');
        if (text.size() < kFlushBytes) continue;
        out.write(text.view());
        text.clear();
    }
    for (ColumnReader& file : files) {
        if (!file.pending().empty()) file.fail("this has more lines than " + column_file_name(kQname));
    }
    out.write(text.view());
}

int run(const Arguments& arguments) {
    const std::string& folder = arguments.operands[0];
    const std::string extension = extension_of(arguments.output);
    if (extension == "bam" || extension == "cram" || extension == "rsk" || extension == "gz") {
        throw UsageError("join writes SAM text, not ." + extension + "; pipe it to ransack compress or to samtools");
    }
    struct stat status {};
    if (stat(folder.c_str(), &status) != 0) fail_system("open", folder);
    if (!S_ISDIR(status.st_mode)) throw FileError(folder, ErrorKind::io, "this is not a folder that split wrote");

    const std::string prefix = folder + (folder.ends_with('/') ? "" : "/");
    OutputOptions options{arguments.force, false, {prefix + std::string(kManifestName)}};
    const Manifest manifest = read_manifest(options.inputs[0]);
    std::deque<ColumnReader> files;
    for (std::size_t file = 0; file < kColumnFiles; ++file) {
        files.emplace_back(options.inputs.emplace_back(prefix + column_file_name(file)));
    }
    options.inputs.push_back(folder);
    OutputFile out(output_path(arguments), options);
    for (std::size_t file = 0; file < kColumnFiles; ++file) files[file].check(manifest[file]);

    Progress progress(arguments, "joining", &out);
    for (ColumnReader& file : files) progress.follow(file.file());
    write_lines(files, out);
    out.commit();
    return kExitDone;
}

}  // namespace

Command join_command() {
    return {
        "join",
        "put split columns back together as SAM",
        {"DIR"},
        {"Puts the files that split wrote back together. A clean SAM file comes back byte for byte. A column file that "
         "is missing, damaged or from another split is an error that names it, before anything is written."},
        {output_option(), force_option(), threads_option(), quiet_option()},
        {{"Restore the SAM", "ransack join -o joined.sam sample.columns"}},
        run,
    };
}

}  // namespace ransack::cli
