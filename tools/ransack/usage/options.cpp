#include "tools/ransack/usage/options.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>

#include "plugin/files/file_error.hpp"
#include "plugin/formats/index_file.hpp"
#include "system/resources.hpp"
#include "tools/ransack/console.hpp"

namespace ransack::cli {

Option output_option(std::string help) { return {'o', "output", &Arguments::output, "OUT", std::move(help)}; }

Option force_option() { return {'f', "force", &Arguments::force, "", "overwrite existing output"}; }

Option reference_option(std::string help) {
    return {'T', "reference", &Arguments::reference, "REF.fa", std::move(help)};
}

Option bed_option() {
    return {'L', "bed", &Arguments::bed, "BED", "only the records that overlap this file's regions, each once"};
}

Option cram_version_option() {
    return {
        0, "cram-version", &Arguments::cram_version, "V", "the version of CRAM output (default: 3.1)", {"3.0", "3.1"}};
}

Option threads_option() {
    return {'@', "threads", &Arguments::threads, "N",
            "use at most N workers in all (default: as many as its CPUs and memory allow)"};
}

Option quiet_option() { return {'q', "quiet", &Arguments::quiet, "", "show no progress and no notes, only errors"}; }

unsigned thread_count(const Arguments& arguments) {
    constexpr unsigned kMost = 1024;
    const std::string& text = arguments.threads;
    if (text.empty()) return system::default_workers();
    unsigned count = 0;
    const auto parsed = std::from_chars(text.data(), text.data() + text.size(), count);
    if (parsed.ptr != text.data() + text.size() || count < 1 || count > kMost) {
        throw UsageError("--threads is a number from 1 to " + std::to_string(kMost) + ", not '" + text + "'");
    }
    return count;
}

alignment::InputOptions input_options(const Arguments& arguments, const alignment::InputFile& in, bool writes_cram) {
    const bool reads_cram = in.detected().format == alignment::Format::cram;
    if (arguments.bed == "-" && in.path() == "-") throw UsageError("only one file can be standard input");
    return {.threads = alignment::share_threads(thread_count(arguments), reads_cram, writes_cram),
            .reference = arguments.reference,
            .salvage = arguments.salvage,
            .header_only = arguments.header_only,
            .bed = arguments.bed};
}

alignment::CramOptions cram_options(const Arguments& arguments, const alignment::InputOptions& input) {
    return {arguments.cram_version.empty() ? "3.1" : arguments.cram_version, arguments.reference,
            input.threads.cram_writer};
}

alignment::OutputOptions output_options(const Arguments& arguments, bool binary) {
    return {arguments.force, binary, {arguments.operands[0]}, {arguments.reference, arguments.against, arguments.bed}};
}

std::string output_path(const Arguments& arguments) { return arguments.output.empty() ? "-" : arguments.output; }

void warn_of_old_indexes(const Arguments& arguments, const alignment::OutputFile& out, alignment::Format format,
                         const std::function<bool(const std::string& index)>& fits) {
    if (arguments.quiet) return;
    for (const std::string& index : alignment::indexes_beside(out.path(), format)) {
        if (fits && fits(index)) continue;
        warn(arguments, "the index " + index + " was there before " + out.name() +
                            " and no longer fits it: delete it, or run samtools index");
    }
}

std::vector<std::string> regions(const Arguments& arguments) {
    return {arguments.operands.begin() + 1, arguments.operands.end()};
}

std::string extension_of(std::string_view path) {
    const std::string_view name = path.substr(path.rfind('/') + 1);
    const std::size_t dot = name.rfind('.');
    std::string extension(dot == std::string_view::npos || dot == 0 ? "" : name.substr(dot + 1));
    for (char& letter : extension) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    return extension;
}

void require_format(const alignment::InputFile& in, std::initializer_list<alignment::Format> formats,
                    std::string_view wanted) {
    if (std::find(formats.begin(), formats.end(), in.detected().format) != formats.end()) return;
    throw alignment::FileError(in.name(), ErrorKind::corrupt,
                               "this is " + in.detected().description + ", not " + std::string(wanted));
}

}  // namespace ransack::cli
