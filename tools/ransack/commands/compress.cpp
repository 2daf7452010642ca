#include <sys/stat.h>

#include <charconv>
#include <new>

#include "plugin/files/file_error.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/archive_stream.hpp"
#include "plugin/formats/original/recorder.hpp"
#include "reference/fasta/fasta.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/destinations.hpp"
#include "tools/ransack/originals/removal.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

std::string output_format(const Arguments& arguments) {
    if (!arguments.format.empty()) return arguments.format;
    const std::string extension = extension_of(arguments.output);
    if (extension == "bam" || extension == "sam") {
        throw UsageError("compress writes .rsk or .cram, not ." + extension +
                         "; -O rsk puts an archive under any name");
    }
    return extension == "cram" ? "cram" : "rsk";
}

// 0 for the default. No page is larger than its slice.
std::size_t page_bytes(const Arguments& arguments) {
    constexpr std::size_t kMost = std::size_t{16} << 20;
    const std::string& text = arguments.page_size;
    if (text.empty()) return 0;
    std::size_t count = 0;
    const std::string_view unit = std::from_chars(text.data(), text.data() + text.size(), count).ptr;
    const unsigned shift = unit == "k" || unit == "K" ? 10 : unit == "m" || unit == "M" ? 20 : 0;
    if (count == 0 || count > kMost >> shift || (shift == 0 && !unit.empty())) {
        throw UsageError("--page-size is a number of bytes from 1 to 16M, such as 65536 or 256k, not '" + text + "'");
    }
    return count << shift;
}

// Counts what passes to another sink.
struct CountingSink final : Sink {
    explicit CountingSink(Sink& sink) : next(sink) {}
    void write(ByteView bytes) override {
        next.write(bytes);
        count += bytes.size();
    }
    Sink& next;
    std::uint64_t count = 0;
};

// In bytes.
struct Sizes {
    std::uint64_t before = 0;
    std::uint64_t after = 0;

    [[nodiscard]] std::string percentage() const { return std::to_string((100 * after + before / 2) / before) + "%"; }
};

OriginalFile name_and_time(const InputFile& in) {
    OriginalFile file;
    struct stat status {};
    if (is_stream(in.path()) || stat(in.path().c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return file;
    file.name = in.path().substr(in.path().rfind('/') + 1);
    file.modified = status.st_mtim;
    return file;
}

// An archive's recipe depends only on its stream, so it holds for the new one too.
void copy_archive(InputFile& in, ArchiveWriter& writer, const InputOptions& options, bool needs_recipe) {
    ArchiveReader old(in);
    old.use_fasta(options.reference);
    const auto recipe = [&] {
        const auto found = old.attachment(kRecipeKind);
        if (found || !needs_recipe) return found;
        throw Error(ErrorKind::invalid_argument,
                    "this archive was made without --keep-checksum, and only the BAM itself can supply that");
    };
    if (old.indexed()) recipe();
    ArchiveStream stream(old, options.threads.ours);
    writer.write(stream);
    if (const auto found = recipe()) writer.attach(kRecipeKind, *found);
}

void copy_with_recipe(InputFile& in, ArchiveWriter& writer, const CountingSink& written, unsigned threads) {
    if (in.detected().format != Format::bgzf) {
        if (in.detected().format != Format::cram) open_bam_stream(in);  // refuses what no archive would take
        refuse_original("it is not BAM in BGZF blocks");
    }
    Recorder recorder(in, name_and_time(in), threads);
    writer.write(*open_bam_stream(recorder, {threads}));
    writer.attach(kRecipeKind, recorder.finish().view());
    writer.finish();
    recorder.check_cost(written.count);
}

// Returns a summary, and adds to `warnings`.
std::string write_archive(InputFile& in, OutputFile& out, const Arguments& arguments,
                          std::vector<std::string>& warnings) {
    const InputOptions options = input_options(arguments, in);
    CountingSink counted(out);
    ArchiveWriter writer(counted, {options.threads.ours, 0, arguments.verify},
                         {page_bytes(arguments), arguments.against});
    if (in.detected().format == Format::archive) {
        copy_archive(in, writer, options, arguments.keep_checksum);
        writer.finish();
    } else if (arguments.keep_checksum) {
        copy_with_recipe(in, writer, counted, options.threads.ours);
    } else {
        writer.write(*open_alignments(in, options));
        writer.finish();
    }
    warnings = writer.warnings();
    const Sizes sizes{in.size().value_or(0), counted.count};
    return grouped(writer.records()) + " records in " + human_bytes(static_cast<double>(sizes.after)) +
           (sizes.before > 0 ? ", " + sizes.percentage() + " of " + in.name() : "");
}

std::string write_standard_cram(InputFile& in, OutputFile& out, const Arguments& arguments) {
    const InputOptions options = input_options(arguments, in, true);
    AlignmentReader reader(in, options);
    write_cram(reader, out, cram_options(arguments, options));
    return "written; CRAM may reorder tags and rewrite CIGARs and mate fields, where an archive (.rsk) is exact";
}

// Returns a summary, once the output is committed.
std::string write_output(const std::string& input, const std::string& output, bool cram, const Arguments& arguments) {
    InputFile in(input);
    if (in.detected().format == Format::archive && output == input && arguments.output.empty() && !is_stream(input)) {
        throw FileError(
            in.name(), ErrorKind::invalid_argument,
            "this is already an archive; decompress reads it, and -o NEW.rsk rewrites it in the newest format");
    }
    OutputOptions options = output_options(arguments, true);
    options.inputs = {input};
    OutputFile out(output, options);
    std::vector<std::string> warnings;
    const std::string summary = about(in.name(), [&] {
        Progress progress(arguments, arguments.operands.size() > 1 ? printable(in.name()) : "compressing");
        progress.follow(in);
        return cram ? write_standard_cram(in, out, arguments) : write_archive(in, out, arguments, warnings);
    });
    out.commit();
    for (const std::string& warning : warnings) warn(arguments, in.name() + ": " + warning);
    if (cram) warn_of_old_indexes(arguments, out, Format::cram);
    return out.name() + ": " + summary;
}

std::uint64_t size_of(const std::string& path) {
    struct stat status {};
    return stat(path.c_str(), &status) == 0 ? status.st_size : 0;
}

Sizes compress(const std::string& input, Destinations& destinations, bool cram, const Arguments& arguments) {
    const std::string output = destinations.claim(input);
    std::optional<Removal> removal;
    if (arguments.remove) removal.emplace(input, output);
    const std::string summary = write_output(input, output, cram, arguments);
    destinations.written(input, output);
    const Sizes sizes{size_of(input), size_of(output)};
    if (removal) removal->run(arguments);
    remark(arguments, summary + (removal ? ", which is now removed" : ""));
    return sizes;
}

int compress_many(Destinations& destinations, bool cram, const Arguments& arguments) {
    Sizes total;
    std::size_t done = 0;
    for (const std::string& input : arguments.operands) {
        try {
            const Sizes sizes = compress(input, destinations, cram, arguments);
            total = {total.before + sizes.before, total.after + sizes.after};
            ++done;
        } catch (const Error& error) {
            report(error.what());
        } catch (const std::bad_alloc&) {
            report(input + ": out of memory");
        }
    }
    const std::size_t failed = arguments.operands.size() - done;
    std::string line = "total: " + grouped(done) + (done == 1 ? " file" : " files");
    if (total.before > 0) {
        line += ", " + human_bytes(static_cast<double>(total.before)) + " in " +
                human_bytes(static_cast<double>(total.after)) + ", " + total.percentage();
    }
    if (!arguments.quiet) report(line + (failed > 0 ? "; " + grouped(failed) + " failed" : ""));
    return failed > 0 ? kExitFailed : kExitDone;
}

int run(const Arguments& arguments) {
    const std::string format = output_format(arguments);
    const bool cram = format == "cram";
    const char* exact = arguments.verify ? "--verify" : arguments.remove ? "--rm" : "--keep-checksum";
    if (cram && (arguments.verify || arguments.remove || arguments.keep_checksum)) {
        throw UsageError(exact + std::string(" is for archives: CRAM does not give back the same bytes"));
    }
    if (page_bytes(arguments) != 0 && cram) throw UsageError("--page-size is for archives: CRAM has no pages");
    if (!cram && !arguments.cram_version.empty()) throw UsageError("--cram-version needs CRAM output: -o OUT.cram");
    if (cram && !arguments.against.empty())
        throw UsageError("--against is for archives: CRAM takes its reference from -T");

    // While it is open, each contig is hashed once for all the inputs.
    const auto fasta = arguments.against.empty() ? nullptr : reference::Fasta::open(arguments.against);
    Destinations destinations(arguments, format);
    if (arguments.operands.size() > 1) return compress_many(destinations, cram, arguments);
    compress(arguments.operands[0], destinations, cram, arguments);
    return kExitDone;
}

}  // namespace

Command compress_command() {
    return {
        "compress",
        "store SAM, BAM or CRAM as an exact archive, or as standard CRAM",
        {"IN..."},
        {"Stores SAM, gzipped SAM, BAM or CRAM as an archive (.rsk), which needs no reference and gives back the same "
         "BAM stream byte for byte. IN is never changed, and is deleted only with --rm. An archive as IN is rewritten "
         "in the newest format, under another name given by -o or -d.",
         "With --against, bases are stored as differences from a reference, which saves most on shallow or unsorted "
         "files. The archive is as exact with any FASTA, but its bases cannot be read without the contigs that it "
         "used. Compressing that archive again without the option makes it self-contained.",
         "With several inputs, a failure does not stop the others, no two share an output, and a total comes last.",
         "If OUT ends in .cram, writes standard CRAM through htslib on Ransack's codecs instead. CRAM is not exact: it "
         "may reorder tags and rewrite CIGARs and mate fields."},
        {output_option("write to OUT (default: IN's name with .rsk for its extension; standard output if IN is -)"),
         {'d', "folder", &Arguments::folder, "DIR", "put the outputs in DIR, which is made if need be"},
         {'O', "format", &Arguments::format, "FORMAT", "what to write (default: by OUT's extension)", {"rsk", "cram"}},
         {0, "against", &Arguments::against, "REF.fa",
          "store the bases against this FASTA, which readers will then need"},
         reference_option("the FASTA reference of CRAM input or output, or that an archive as IN needs; also gives @SQ "
                          "lines to SAM that has none"),
         cram_version_option(),
         {0, "keep-checksum", &Arguments::keep_checksum, "",
          "also store how the BAM was deflated, so that decompress gives back the very same file"},
         remove_option("remove IN once its archive has been synced, read back and compared with it"),
         {0, "page-size", &Arguments::page_size, "BYTES",
          "how much of the records a region must decode (default: 1M); less is quicker, and costs space"},
         {0, "verify", &Arguments::verify, "", "decode each page and compare it before it is written"},
         force_option(),
         threads_option(),
         quiet_option()},
        {{"Write sample.rsk", "ransack compress sample.bam"},
         {"Replace BAMs by archives that give the same files back",
          "ransack compress --keep-checksum --rm -d archives bams/*.bam"},
         {"Store a shallow genome against its reference", "ransack compress --against ref.fa low-pass.bam"},
         {"Compress from a pipe", "samtools sort -u aligned.bam | ransack compress -o sorted.rsk -"},
         {"Write standard CRAM", "ransack compress -T ref.fa -o sample.cram sample.bam"}},
        run,
    };
}

}  // namespace ransack::cli
