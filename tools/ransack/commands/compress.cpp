#include "plugin/files/file_error.hpp"
#include "system/descriptors.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

// sample.bam and sample.sam.gz become sample.rsk. Any other name keeps what it has.
std::string default_output(std::string path, const std::string& format) {
    if (path == "-" || system::descriptor_named(path)) return "-";
    const auto drop = [&](std::initializer_list<std::string_view> extensions) {
        const std::string last = extension_of(path);
        for (const std::string_view extension : extensions) {
            if (last == extension) path.erase(path.rfind('.'));
        }
    };
    drop({"gz", "bgz"});
    drop({"sam", "bam", "cram"});
    return path + '.' + format;
}

std::string output_format(const Arguments& arguments) {
    if (!arguments.format.empty()) return arguments.format;
    const std::string extension = extension_of(arguments.output);
    if (extension == "bam" || extension == "sam") {
        throw UsageError("compress writes .rsk or .cram, not ." + extension +
                         "; -O rsk puts an archive under any name");
    }
    return extension == "cram" ? "cram" : "rsk";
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

// Returns a summary.
std::string write_archive(InputFile& in, OutputFile& out, const Arguments& arguments) {
    const InputOptions options = input_options(arguments, in);
    const std::unique_ptr<Source> stream = open_alignments(in, options);
    CountingSink counted(out);
    ArchiveWriter writer(counted, {options.threads.ours, 0, arguments.verify});
    writer.write(*stream);
    writer.finish();
    std::string summary = grouped(writer.records()) + " records in " + human_bytes(static_cast<double>(counted.count));
    if (const std::uint64_t size = in.size().value_or(0); size > 0) {
        summary += ", " + std::to_string((100 * counted.count + size / 2) / size) + "% of " + in.name();
    }
    return summary;
}

std::string write_standard_cram(InputFile& in, OutputFile& out, const Arguments& arguments) {
    const InputOptions options = input_options(arguments, in, true);
    AlignmentReader reader(in, options);
    write_cram(reader, out, cram_options(arguments, options));
    return "written; CRAM may reorder tags and rewrite CIGARs and mate fields, where an archive (.rsk) is exact";
}

int run(const Arguments& arguments) {
    const std::string format = output_format(arguments);
    const bool cram = format == "cram";
    if (cram && arguments.verify) throw UsageError("--verify is for archives: CRAM does not give back the same bytes");
    if (!cram && !arguments.cram_version.empty()) throw UsageError("--cram-version needs CRAM output: -o OUT.cram");

    InputFile in(arguments.operands[0]);
    if (in.detected().format == Format::archive) {
        throw FileError(in.name(), ErrorKind::invalid_argument, "this is already an archive; decompress reads it");
    }
    OutputFile out(arguments.output.empty() ? default_output(in.path(), format) : arguments.output,
                   output_options(arguments, true));
    const std::string summary = about(in.name(), [&] {
        Progress progress(arguments, "compressing");
        progress.follow(in);
        return cram ? write_standard_cram(in, out, arguments) : write_archive(in, out, arguments);
    });
    out.commit();
    if (cram) warn_of_old_indexes(arguments, out, Format::cram);
    remark(arguments, out.name() + ": " + summary);
    return kExitDone;
}

}  // namespace

Command compress_command() {
    return {
        "compress",
        "store SAM, BAM or CRAM as an exact archive, or as standard CRAM",
        {"IN"},
        {"Stores SAM, gzipped SAM, BAM or CRAM as an archive (.rsk), which needs no reference and gives back the same "
         "BAM stream byte for byte. IN is never changed or deleted.",
         "If OUT ends in .cram, writes standard CRAM through htslib on Ransack's codecs instead. CRAM is not exact: it "
         "may reorder tags and rewrite CIGARs and mate fields."},
        {output_option("write to OUT (default: IN's name with .rsk for its extension; standard output if IN is -)"),
         {'O', "format", &Arguments::format, "FORMAT", "what to write (default: by OUT's extension)", {"rsk", "cram"}},
         reference_option("the FASTA reference of CRAM input or output; also gives @SQ lines to SAM that has none"),
         cram_version_option(),
         {0, "verify", &Arguments::verify, "", "decode each slice and compare it before it is written"},
         force_option(),
         threads_option(),
         quiet_option()},
        {{"Write sample.rsk", "ransack compress sample.bam"},
         {"Compress from a pipe", "samtools sort -u aligned.bam | ransack compress -o sorted.rsk -"},
         {"Write standard CRAM", "ransack compress -T ref.fa -o sample.cram sample.bam"}},
        run,
    };
}

}  // namespace ransack::cli
