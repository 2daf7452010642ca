#include "plugin/files/file_error.hpp"
#include "plugin/formats/index_file.hpp"
#include "plugin/formats/original/recipe.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/usage/options.hpp"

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
    if (format.empty()) format = arguments.uncompressed || !arguments.level.empty() ? "bam" : "sam";
    return format;
}

void check_usage(const Arguments& arguments, const std::string& format) {
    const auto refuse_if = [](bool wrong, const std::string& message) {
        if (wrong) throw UsageError(message);
    };
    refuse_if(arguments.uncompressed && format != "bam", "-u means uncompressed BAM, but the output is " + format);
    refuse_if(format != "cram" && !arguments.cram_version.empty(), "--cram-version needs CRAM output: -o OUT.cram");
    refuse_if(!arguments.level.empty() && format == "sam", "-l is for BAM and CRAM, but the output is sam");
    refuse_if(!arguments.level.empty() && arguments.uncompressed, "give -u or -l, not both");
    refuse_if(arguments.no_header && arguments.header_only, "give -H or --no-header, not both");
    refuse_if(arguments.no_header && format != "sam", "--no-header is for SAM: " + format + " needs its header");
    refuse_if(arguments.write_index && format == "sam", "--write-index is for BAM and CRAM, but the output is sam");
    refuse_if(arguments.write_index && is_stream(output_path(arguments)),
              "--write-index needs a file to put the index beside: -o OUT." + format);
}

std::optional<unsigned> chosen_level(const Arguments& arguments) {
    if (arguments.uncompressed) return 0;
    return arguments.level.empty() ? std::nullopt : std::optional<unsigned>(arguments.level[0] - '0');
}

bool wants_all(const Arguments& arguments) {
    return arguments.operands.size() == 1 && arguments.bed.empty() && !arguments.header_only;
}

class Decompression {
public:
    Decompression(const Arguments& arguments, std::string format, InputFile& in)
        : arguments_(arguments),
          format_(std::move(format)),
          in_(in),
          out_(output_path(arguments), output_options(arguments, format_ != "sam")) {}

    void write() {
        Progress progress(arguments_, "decompressing", &out_);
        progress.follow(in_, wants_all(arguments_));
        const InputOptions options = input_options(arguments_, in_, format_ == "cram");
        AlignmentReader reader(in_, options, regions(arguments_));
        warn(arguments_, reader.warning());
        if (format_ == "sam") {
            write_sam(reader, out_, !arguments_.no_header);
        } else if (format_ == "cram") {
            CramOptions cram = cram_options(arguments_, options);
            cram.level = chosen_level(arguments_);
            if (arguments_.write_index) cram.index = &open_index(".crai");
            write_cram(reader, out_, cram);
        } else {
            about(in_.name(), [&] { write_as_bam(reader); });
        }
        losses_ = reader.losses();
    }

    // Returns the exit status.
    int commit() {
        out_.commit();
        if (index_) index_->commit();
        const auto fits = [&](const std::string& index) { return vouch_for(index); };
        if (format_ != "sam")
            warn_of_old_indexes(arguments_, out_, format_ == "cram" ? Format::cram : Format::bgzf, fits);
        warn(arguments_, caveat_);
        if (losses_.empty()) return kExitDone;
        for (const std::string& loss : losses_) report(in_.name() + ": " + loss);
        report(in_.name() + ": the archive is damaged; every intact page went to " + out_.name());
        return kExitFailed;
    }

private:
    // Only the index that was just written can fit, or the original file's own, which a copy may have left the older.
    [[nodiscard]] bool vouch_for(const std::string& index) const {
        if (index_ && index == index_->path()) return true;
        if (!is_original_ || !offsets_fit_bam(index, out_.path())) return false;
        if (predates(index, out_.path())) {
            warn(arguments_, "the index " + index + " seems to fit, but is older than the original of " + out_.name() +
                                 ": unless you know that it was made from that, run samtools index");
        }
        return true;
    }

    OutputFile& open_index(const std::string& extension) {
        return index_.emplace(out_.path() + extension, output_options(arguments_, true));
    }

    void write_as_bam(AlignmentReader& reader) {
        std::unique_ptr<IndexBuilder> builder;
        if (arguments_.write_index) builder = std::make_unique<IndexBuilder>(reader.header());
        OutputFile* index = builder ? &open_index(builder->extension()) : nullptr;

        ArchiveReader& archive = *reader.archive();
        const std::optional<unsigned> level = chosen_level(arguments_);
        const bool wants_original = wants_all(arguments_) && !level && !arguments_.salvage;
        const auto recipe = wants_original && archive.indexed() ? archive.attachment(kRecipeKind) : std::nullopt;
        is_original_ = recipe.has_value();
        if (recipe) {
            write_original_bam(reader, out_, *recipe, builder.get());
        } else {
            write_bam(reader, out_, level.value_or(kBgzfDefaultLevel), builder.get());
        }
        if (wants_original && !recipe && archive.attachment(kRecipeKind)) {
            caveat_ = out_.name() + " has every record, but is not the original file: to get that, name the archive, " +
                      "which cannot give it through a pipe";
        }
        if (builder) builder->write(*index);
    }

    const Arguments& arguments_;
    std::string format_;
    InputFile& in_;
    OutputFile out_;
    std::optional<OutputFile> index_;
    bool is_original_ = false;
    std::string caveat_;
    std::vector<std::string> losses_;  // what could not be salvaged
};

int run(const Arguments& arguments) {
    const std::string format = output_format(arguments);
    check_usage(arguments, format);
    InputFile in(arguments.operands[0]);
    if (!arguments.salvage) require_format(in, {Format::archive}, "a Ransack archive");
    Decompression decompression(arguments, format, in);
    try {
        decompression.write();
    } catch (const Error& error) {
        const bool damage = error.kind() == ErrorKind::truncated || error.kind() == ErrorKind::corrupt;
        const bool of_the_bed = !std::string_view(error.what()).starts_with(in.name()) && !arguments.bed.empty();
        if (arguments.salvage || !damage || of_the_bed) throw;
        throw Error(error.kind(),
                    std::string(error.what()) + "; --salvage recovers the intact pages of a damaged archive");
    }
    return decompression.commit();
}

}  // namespace

Command decompress_command() {
    return {
        "decompress",
        "write an archive, or regions of it, as SAM, BAM or CRAM",
        {"IN.rsk", "[REGION...]"},
        {"Writes an archive's header and records. BAM output holds the original BAM stream byte for byte. With no "
         "options it prints SAM.",
         "After compress --keep-checksum, BAM output is the very file that was compressed, with its MD5 and its time, "
         "unless -l, -u or a selection asks for another.",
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
         {'l',
          "level",
          &Arguments::level,
          "LEVEL",
          "deflate BAM anew at this level of samtools (default: 6), or set CRAM's",
          {"0", "1", "2", "3", "4", "5", "6", "7", "8", "9"}},
         {'H', "header-only", &Arguments::header_only, "", "write the header alone"},
         {0, "no-header", &Arguments::no_header, "", "leave the header out of SAM"},
         bed_option(),
         {0, "write-index", &Arguments::write_index, "",
          "also write OUT.bai; OUT.csi for very long references, or OUT.crai"},
         reference_option("the FASTA reference of an archive made with --against, and for CRAM output (which otherwise "
                          "stores the bases in full)"),
         cram_version_option(),
         {0, "salvage", &Arguments::salvage, "",
          "write every intact page of a damaged archive, say what was lost, and exit 1"},
         force_option(),
         threads_option(),
         quiet_option()},
        {{"Restore the BAM", "ransack decompress -o restored.bam sample.rsk"},
         {"A BAM to work on, quickly, with its index", "ransack decompress -l 1 --write-index -o quick.bam sample.rsk"},
         {"Print a region as SAM", "ransack decompress sample.rsk chr1:10,000-20,000"},
         {"Feed another program", "ransack decompress -u sample.rsk | samtools flagstat -"}},
        run,
    };
}

}  // namespace ransack::cli
