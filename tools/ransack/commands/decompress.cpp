#include "tools/ransack/console.hpp"
#include "tools/ransack/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

std::string output_format(const Arguments& arguments) {
    const std::string extension = extension_of(arguments.output);
    std::string format = arguments.format;
    if (format.empty() && (extension == "sam" || extension == "bam" || extension == "cram")) format = extension;
    if (format.empty() && (extension == "gz" || extension == "rsk")) {
        throw UsageError("decompress writes .sam, .bam or .cram, not ." + extension + "; -O puts them under any name");
    }
    if (format.empty()) format = arguments.uncompressed ? "bam" : "sam";
    if (arguments.uncompressed && format != "bam")
        throw UsageError("-u means uncompressed BAM, but the output is " + format);
    if (format != "cram" && !arguments.cram_version.empty()) {
        throw UsageError("--cram-version needs CRAM output: -o OUT.cram");
    }
    return format;
}

// Returns what could not be salvaged.
std::vector<std::string> restore(InputFile& in, OutputFile& out, const std::string& format,
                                 const Arguments& arguments) {
    Progress progress(arguments, "decompressing", &out);
    progress.follow(in, arguments.operands.size() == 1);
    const InputOptions options = input_options(arguments, in, format == "cram");
    AlignmentReader reader(in, options, regions(arguments));
    if (format == "sam") {
        write_sam(reader, out);
    } else if (format == "cram") {
        write_cram(reader, out, cram_options(arguments, options));
    } else if (arguments.uncompressed) {
        write_uncompressed_bam(reader, out);
    } else {
        write_bam(reader, out);
    }
    return reader.losses();
}

int run(const Arguments& arguments) {
    const std::string format = output_format(arguments);
    InputFile in(arguments.operands[0]);
    if (!arguments.salvage) require_format(in, {Format::archive}, "a Ransack archive");
    OutputFile out(output_path(arguments), output_options(arguments, format != "sam"));
    std::vector<std::string> losses;
    try {
        losses = restore(in, out, format, arguments);
    } catch (const Error& error) {
        if (arguments.salvage || (error.kind() != ErrorKind::truncated && error.kind() != ErrorKind::corrupt)) throw;
        throw Error(error.kind(),
                    std::string(error.what()) + "; --salvage recovers the intact slices of a damaged archive");
    }
    out.commit();
    if (format != "sam") warn_of_old_indexes(arguments, out, format == "cram" ? Format::cram : Format::bgzf);
    if (losses.empty()) return kExitDone;
    for (const std::string& loss : losses) report(in.name() + ": " + loss);
    report(in.name() + ": the archive is damaged; every intact slice went to " + out.name());
    return kExitFailed;
}

}  // namespace

Command decompress_command() {
    return {
        "decompress",
        "write an archive, or regions of it, as SAM, BAM or CRAM",
        {"IN.rsk", "[REGION...]"},
        {"Writes an archive's header and records. BAM output holds the original BAM stream byte for byte. With no "
         "options it prints SAM.",
         "A REGION is NAME, NAME:FROM or NAME:FROM-TO, counted from 1; * for the reads with no reference; or . for "
         "all. Regions come one after another, as from samtools view, and need no index file and no sorting."},
        {output_option(),
         {'O',
          "format",
          &Arguments::format,
          "FORMAT",
          "what to write (default: by OUT's extension, or else sam)",
          {"sam", "bam", "cram"}},
         {'u', "uncompressed", &Arguments::uncompressed, "", "write uncompressed BAM, the quickest form for a pipe"},
         reference_option("the FASTA reference for CRAM output (default: store the bases in full)"),
         cram_version_option(),
         {0, "salvage", &Arguments::salvage, "",
          "write every intact slice of a damaged archive, say what was lost, and exit 1"},
         force_option(),
         threads_option(),
         quiet_option()},
        {{"Restore the BAM", "ransack decompress -o restored.bam sample.rsk"},
         {"Print a region as SAM", "ransack decompress sample.rsk chr1:10,000-20,000"},
         {"Feed another program", "ransack decompress -u sample.rsk | samtools flagstat -"}},
        run,
    };
}

}  // namespace ransack::cli
