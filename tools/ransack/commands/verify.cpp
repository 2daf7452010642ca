#include "plugin/files/file_error.hpp"
#include "plugin/files/text.hpp"
#include "tools/ransack/block_io.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/originals/comparison.hpp"
#include "tools/ransack/originals/removal.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

std::uint64_t check_blocks(InputFile& in, InputFile* original) {
    std::optional<Comparison> comparison;
    if (original != nullptr) comparison.emplace(*original, *original);
    BlockReader reader = block_reader(in);
    std::uint64_t bytes = 0;
    while (const auto data = reader.next()) {
        const std::size_t same = comparison ? comparison->common_prefix(*data) : data->size();
        if (same < data->size()) comparison->fail("first at byte " + std::to_string(bytes + same));
        bytes += same;
    }
    if (comparison && !comparison->ended())
        comparison->fail("the original goes on after byte " + std::to_string(bytes));
    return bytes;
}

std::string describe(const Checked& checked, const std::string& original) {
    std::string sources;
    for (const std::string& source : checked.references) sources += (sources.empty() ? "" : " and ") + source;
    return grouped(checked.records) + " records" + (original.empty() ? "" : ", the same as " + original) +
           (sources.empty() ? "" : "; it needs a reference, found in " + sources) +
           (checked.remade.empty() ? "" : "; " + checked.remade);
}

// These two return what was found.
std::string check(const Arguments& arguments) {
    InputFile in(arguments.operands[0]);
    require_format(in, {Format::archive, Format::blocks}, "a Ransack archive or a file of blocks");
    std::optional<InputFile> file;
    InputFile* original = arguments.operands.size() > 1 ? &file.emplace(arguments.operands[1]) : nullptr;
    if (in.detected().format == Format::archive) {
        return in.name() + ": OK, " + describe(check_archive(in, {original}, arguments), file ? file->name() : "");
    }
    Progress progress(arguments, "verifying");
    progress.follow(in);
    const std::uint64_t bytes = about(in.name(), [&] { return check_blocks(in, original); });
    return in.name() + ": OK, " + grouped(bytes) + " bytes" + (file ? ", the same as " + file->name() : "");
}

std::string check_and_remove(const Arguments& arguments) {
    if (arguments.operands.size() < 2) throw UsageError("--rm needs the ORIGINAL to remove");
    const std::string& archive = arguments.operands[0];
    const std::string& original = arguments.operands[1];
    const Checked checked = Removal(original, archive).run(arguments);
    return archive + ": OK, " + describe(checked, original + ", which is now removed");
}

int run(const Arguments& arguments) {
    if (arguments.operands == std::vector<std::string>{"-", "-"})
        throw UsageError("only one file can be standard input");
    const std::string found = arguments.remove ? check_and_remove(arguments) : check(arguments);
    if (!arguments.quiet) print(printable(found) + "\n");
    return kExitDone;
}

}  // namespace

Command verify_command() {
    return {
        "verify",
        "check an archive, alone or against its original",
        {"IN.rsk", "[ORIGINAL]"},
        {"Decodes all of an archive and checks it against its checksums. Given the ORIGINAL (SAM, BAM or CRAM), also "
         "compares the header and every record with it, byte for byte, and names the first difference. After compress "
         "--keep-checksum, also makes the original file again and checks its MD5. Exits 0 only if all is well.",
         "IN may also be a file of blocks from encode or split."},
        {reference_option("the FASTA reference that compress was given, if any"),
         remove_option("then remove ORIGINAL, as compress --rm does"), threads_option(), quiet_option()},
        {{"Check an archive", "ransack verify sample.rsk"},
         {"Make sure of it before deleting the BAM", "ransack verify sample.rsk sample.bam"}},
        run,
    };
}

}  // namespace ransack::cli
