#include "tools/ransack/originals/check.hpp"

#include "plugin/files/text.hpp"
#include "plugin/formats/archive_stream.hpp"
#include "plugin/formats/original/restorer.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/originals/comparison.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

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

// Follows the original's stream.
class StreamCheck {
public:
    StreamCheck(const Original& original, const InputOptions& options)
        : comparison_(*original.file,
                      about(original.file->name(), [&]() -> Source& { return open(original, options); })) {}

    void header(ByteView bytes) {
        if (comparison_.common_prefix(bytes) < bytes.size()) comparison_.fail("in the header");
    }

    void records(ByteView bytes, std::uint64_t before) {
        const std::size_t same = comparison_.common_prefix(bytes);
        if (same < bytes.size()) comparison_.fail("first at " + record_at(bytes, same, before + 1));
    }

    void finish(std::uint64_t records, std::optional<ByteView> recipe) {
        if (!comparison_.ended()) comparison_.fail("the original goes on after record " + std::to_string(records));
        const auto older = archive_ ? archive_->attachment(kRecipeKind) : std::nullopt;
        if (older && (!recipe || as_text(*older) != as_text(*recipe))) comparison_.fail("in how to make the BAM again");
    }

private:
    Source& open(const Original& original, const InputOptions& options) {
        if (original.for_removal && original.file->detected().format == Format::archive) {
            archive_.emplace(*original.file).use_fasta(options.reference);
            stream_ = std::make_unique<ArchiveStream>(*archive_, options.threads.ours);
        } else {
            stream_ = open_alignments(*original.file, options);
        }
        return *stream_;
    }

    std::optional<ArchiveReader> archive_;
    std::unique_ptr<Source> stream_;
    Comparison comparison_;
};

// Makes the original file again and drops it. A library that gives other bytes must not stop the other checks.
class RecipeCheck {
public:
    RecipeCheck(ByteView recipe, const Original& original, unsigned threads) : must_match_(original.for_removal) {
        if (original.file != nullptr && can_be_the_file(*original.file)) {
            file_.emplace(original.file->path());
            comparison_.emplace(*file_, *file_);
        }
        attempt([&] { restorer_.emplace(recipe, threads, [this](ByteView blocks) { compare(blocks); }); });
    }

    void write(ByteView piece) {
        attempt([&] { restorer_->write(piece); });
    }

    void finish() {
        attempt([&] { restorer_->finish(); });
        if (failure_.empty() && comparison_ && !comparison_->ended()) note_other_file();
    }

    [[nodiscard]] std::string verdict() const {
        if (!failure_.empty()) throw Error(ErrorKind::unsupported, "the records are intact, but " + failure_);
        return "the original file can be made again, with MD5 " + Md5::hex(restorer_->file().md5) +
               (other_file_ ? ", but " + file_->name() + " is not that file" : "");
    }

private:
    // It must be read a second time, as it is stored.
    static bool can_be_the_file(const InputFile& file) {
        return file.detected().format != Format::archive && !is_stream(file.path()) && file.size().has_value();
    }

    template <class Work>
    void attempt(Work work) {
        try {
            if (failure_.empty()) work();
        } catch (const Error& error) {
            if (error.kind() != ErrorKind::unsupported) throw;
            failure_ = error.what();
        }
    }

    void compare(ByteView blocks) {
        if (comparison_ && comparison_->common_prefix(blocks) < blocks.size()) note_other_file();
    }

    void note_other_file() {
        if (must_match_) comparison_->fail("the file that it would give back is cut or deflated in another way");
        other_file_ = true;
        comparison_.reset();
    }

    bool must_match_;
    bool other_file_ = false;
    std::optional<InputFile> file_;
    std::optional<Comparison> comparison_;
    std::optional<Restorer> restorer_;
    std::string failure_;
};

// Returns the number of records.
std::uint64_t follow(ArchiveReader& archive, unsigned threads, StreamCheck* stream, RecipeCheck* recipe) {
    if (stream != nullptr) stream->header(archive.header());
    if (recipe != nullptr) recipe->write(archive.header());
    std::uint64_t records = 0;
    Cursor cursor = archive.read({threads});
    while (const auto batch = cursor.next()) {
        if (stream != nullptr) stream->records(batch->records, records);
        if (recipe != nullptr) recipe->write(batch->records);
        records += batch->count;
    }
    if (stream != nullptr) stream->finish(records, archive.attachment(kRecipeKind));
    if (recipe != nullptr) recipe->finish();
    return records;
}

Checked check(InputFile& in, const Original& original, const Arguments& arguments) {
    Progress progress(arguments, "verifying");
    progress.follow(in);
    ArchiveReader archive(in);
    archive.use_fasta(arguments.against.empty() ? arguments.reference : arguments.against);
    const InputOptions options = input_options(arguments, original.file != nullptr ? *original.file : in);
    std::unique_ptr<StreamCheck> stream;
    if (original.file != nullptr) stream = std::make_unique<StreamCheck>(original, options);
    std::unique_ptr<RecipeCheck> recipe;
    if (const auto bytes = archive.indexed() ? archive.attachment(kRecipeKind) : std::nullopt) {
        recipe = std::make_unique<RecipeCheck>(*bytes, original, options.threads.ours);
    }

    Checked checked;
    const bool followed = stream || recipe;
    if (followed) checked.records = follow(archive, options.threads.ours, stream.get(), recipe.get());
    stream.reset();

    // Only this pass proves that the index describes the records. A pipe cannot be read twice.
    if (followed && archive.indexed()) progress.restart("checking the index");
    if (!followed || archive.indexed()) checked.records = archive.verify(thread_count(arguments));
    checked.references = archive.fasta_sources();
    if (recipe) {
        checked.remade = recipe->verdict();
    } else if (archive.attachment(kRecipeKind)) {
        checked.remade = "whether the original file can be made again is not checked through a pipe";
    }
    return checked;
}

}  // namespace

Checked check_archive(InputFile& in, const Original& original, const Arguments& arguments) {
    return about(in.name(), [&] { return check(in, original, arguments); });
}

}  // namespace ransack::cli
