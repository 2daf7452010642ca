#include <algorithm>

#include "plugin/files/file_error.hpp"
#include "plugin/files/text.hpp"
#include "tools/ransack/block_io.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

// Follows the original's bytes, as pieces of the copy come.
class Comparison {
public:
    Comparison(const InputFile& file, Source& bytes) : name_(file.name()), bytes_(bytes) {}

    // Takes as many bytes as `piece` has, and returns how many agree before the first that does not.
    std::size_t common_prefix(ByteView piece) {
        for (std::size_t at = 0; at < piece.size(); at += kStepBytes) {
            const ByteView ours = piece.subspan(at, std::min(kStepBytes, piece.size() - at));
            const ByteView theirs = take(ours.size());
            if (std::equal(ours.begin(), ours.end(), theirs.begin(), theirs.end())) continue;
            return at + (std::mismatch(theirs.begin(), theirs.end(), ours.begin()).first - theirs.begin());
        }
        return piece.size();
    }

    bool ended() { return take(1).empty(); }

    [[noreturn]] void fail(const std::string& place) const {
        throw Error(ErrorKind::corrupt, "it differs from " + name_ + ": " + place);
    }

private:
    static constexpr std::size_t kStepBytes = std::size_t{8} << 20;

    ByteView take(std::size_t count) {
        taken_.clear();
        about(name_, [&] { append_from(bytes_, count, taken_); });
        return taken_.view();
    }

    std::string name_;
    Source& bytes_;
    Buffer taken_;
};

// Names the record that holds byte `offset` of `records`, of which the first is number `first`.
std::string record_at(ByteView records, std::size_t offset, std::uint64_t first) {
    columns::Record record(records.data());
    for (; offset >= record.size(); ++first) {
        offset -= record.size();
        record = columns::Record(record.data() + record.size());
    }
    const std::string_view name = as_text(record.name());
    constexpr std::size_t kBinAt = 14;
    const bool in_bin = offset == kBinAt || offset == kBinAt + 1;
    return "record " + std::to_string(first) + ", " + in_quotes(name.substr(0, name.find('\0'))) +
           (in_bin ? ", in its bin, which samtools recomputes in the records that pass through it" : "");
}

std::uint64_t compare_archive(ArchiveReader& archive, InputFile& original, const Arguments& arguments) {
    const InputOptions options = input_options(arguments, original);
    const auto stream = about(original.name(), [&] { return open_alignments(original, options); });
    Comparison comparison(original, *stream);
    if (comparison.common_prefix(archive.header()) < archive.header().size()) comparison.fail("in the header");
    std::uint64_t records = 0;
    Cursor cursor = archive.read({options.threads.ours});
    while (const auto batch = cursor.next()) {
        const std::size_t same = comparison.common_prefix(batch->records);
        if (same < batch->records.size()) comparison.fail("first at " + record_at(batch->records, same, records + 1));
        records += batch->count;
    }
    if (!comparison.ended()) comparison.fail("the original goes on after record " + std::to_string(records));
    return records;
}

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

// Returns what was counted.
std::string check(InputFile& in, InputFile* original, const Arguments& arguments) {
    Progress progress(arguments, "verifying");
    progress.follow(in);
    if (in.detected().format == Format::blocks) return grouped(check_blocks(in, original)) + " bytes";
    ArchiveReader archive(in);
    std::uint64_t records = 0;
    if (original != nullptr) records = compare_archive(archive, *original, arguments);

    // Only this pass proves that the index describes the records. A pipe cannot be read twice.
    if (original != nullptr && archive.indexed()) progress.restart("checking the index");
    if (original == nullptr || archive.indexed()) records = archive.verify(thread_count(arguments));
    return grouped(records) + " records";
}

int run(const Arguments& arguments) {
    if (arguments.operands == std::vector<std::string>{"-", "-"})
        throw UsageError("only one file can be standard input");
    InputFile in(arguments.operands[0]);
    require_format(in, {Format::archive, Format::blocks}, "a Ransack archive or a file of blocks");
    std::optional<InputFile> original;
    if (arguments.operands.size() > 1) original.emplace(arguments.operands[1]);
    const std::string count = about(in.name(), [&] { return check(in, original ? &*original : nullptr, arguments); });
    if (!arguments.quiet) {
        print(printable(in.name() + ": OK, " + count + (original ? ", the same as " + original->name() : "")) + "\n");
    }
    return kExitDone;
}

}  // namespace

Command verify_command() {
    return {
        "verify",
        "check an archive, alone or against its original",
        {"IN.rsk", "[ORIGINAL]"},
        {"Decodes all of an archive and checks it against its checksums. Given the ORIGINAL (SAM, BAM or CRAM), also "
         "compares the header and every record with it, byte for byte, and names the first difference. Exits 0 only "
         "if all is well.",
         "IN may also be a file of blocks from encode or split."},
        {reference_option("the FASTA reference that compress was given, if any"), threads_option(), quiet_option()},
        {{"Check an archive", "ransack verify sample.rsk"},
         {"Make sure of it before deleting the BAM", "ransack verify sample.rsk sample.bam"}},
        run,
    };
}

}  // namespace ransack::cli
