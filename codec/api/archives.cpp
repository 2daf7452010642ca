// The C interface to the archive.
#include <memory>
#include <string>
#include <utility>

#include "api/boundary.hpp"
#include "columns/record.hpp"
#include "ransack/archive.hpp"

using namespace ransack;
using namespace ransack::api;

static_assert(RANSACK_UNPLACED == Region::kUnplaced && RANSACK_EVERYTHING == Region::kEverything);
static_assert(int{RANSACK_FIELD_QNAME} == kFieldQname && int{RANSACK_FIELD_TAGS} == kFieldTags &&
              int{RANSACK_FIELD_ALL} == kFieldAll);

struct ransack_writer {
    ransack_writer(const char* path, bool overwrite, const WriteOptions& write_options, WriteExtras write_extras)
        : sink(path, {.overwrite = overwrite}), options(write_options), extras(std::move(write_extras)) {
        configure();
    }

    // A writer that has been given nothing has written nothing, and so can be replaced.
    void configure() { archive = std::make_unique<ArchiveWriter>(sink, options, extras); }

    ArchiveWriter& begin() {
        begun = true;
        return *archive;
    }

    FileSink sink;
    WriteOptions options;
    WriteExtras extras;
    std::unique_ptr<ArchiveWriter> archive;
    bool begun = false;
    std::vector<std::string> warnings;
};

struct ransack_reader {
    ransack_reader(const char* path, const OpenOptions& options) : source(path), archive(source, options) {}

    FileSource source;
    ArchiveReader archive;
    std::vector<ContigInfo> contigs;
};

struct ransack_cursor {
    Cursor batches;
    ByteView rest;  // of the current batch
};

namespace {

// A flag of a later release must not be ignored.
void check_flags(unsigned flags, unsigned known) {
    if ((flags & ~known) != 0) fail_argument("an unknown flag is set");
}

}  // namespace

ransack_status ransack_writer_open(const char* path, unsigned flags, unsigned threads, size_t slice_bytes,
                                   ransack_writer** writer) {
    return ransack_writer_open_against(path, "", flags, threads, slice_bytes, writer);
}

ransack_status ransack_writer_open_against(const char* path, const char* fasta, unsigned flags, unsigned threads,
                                           size_t slice_bytes, ransack_writer** writer) {
    return guarded([&] {
        ransack_writer*& out = result(writer);
        check_flags(flags, RANSACK_WRITE_OVERWRITE | RANSACK_WRITE_VERIFY);
        const WriteOptions options{threads, slice_bytes, (flags & RANSACK_WRITE_VERIFY) != 0};
        out = new ransack_writer(&required(path), (flags & RANSACK_WRITE_OVERWRITE) != 0, options,
                                 {.against = &required(fasta)});
    });
}

ransack_status ransack_writer_set_page_bytes(ransack_writer* writer, size_t page_bytes) {
    return guarded([&] {
        if (required(writer).begun) fail_argument("the page size must be set before anything is written");
        writer->extras.page_bytes = page_bytes;
        writer->configure();
    });
}

ransack_status ransack_writer_write(ransack_writer* writer, const void* piece, size_t size) {
    return guarded([&] { required(writer).begin().write(input(piece, size)); });
}

ransack_status ransack_writer_finish(ransack_writer* writer) {
    return guarded([&] {
        required(writer).begin().finish();
        writer->warnings = writer->archive->warnings();
        writer->sink.commit();
    });
}

const char* ransack_writer_warning(const ransack_writer* writer, size_t number) {
    return writer == nullptr || number >= writer->warnings.size() ? nullptr : writer->warnings[number].c_str();
}

void ransack_writer_free(ransack_writer* writer) { delete writer; }

ransack_status ransack_reader_open(const char* path, unsigned flags, ransack_reader** reader) {
    return guarded([&] {
        ransack_reader*& out = result(reader);
        check_flags(flags, RANSACK_READ_SALVAGE);
        out = new ransack_reader(&required(path), {.salvage = (flags & RANSACK_READ_SALVAGE) != 0});
    });
}

void ransack_reader_free(ransack_reader* reader) { delete reader; }

ransack_status ransack_reader_header(ransack_reader* reader, const uint8_t** header, size_t* size) {
    return guarded([&] {
        result(header);
        result(size);
        const ByteView bytes = required(reader).archive.header();
        *header = bytes.data();
        *size = bytes.size();
    });
}

int32_t ransack_reader_reference_count(const ransack_reader* reader) {
    return reader == nullptr ? 0 : reader->archive.reference_count();
}

ransack_status ransack_reader_reference(const ransack_reader* reader, int32_t id, const char** name, uint32_t* length) {
    return guarded([&] {
        result(name);
        result(length);
        const Reference reference = required(reader).archive.reference(id);
        *name = reference.name.data();
        *length = reference.length;
    });
}

ransack_status ransack_reader_find_reference(const ransack_reader* reader, const char* name, int32_t* id) {
    return guarded([&] {
        result(id);
        const std::optional<std::int32_t> found = required(reader).archive.find_reference(&required(name));
        if (!found) fail_argument(("the header has no reference named " + std::string(name)).c_str());
        *id = *found;
    });
}

ransack_status ransack_reader_counts(const ransack_reader* reader, int32_t reference, uint64_t* mapped,
                                     uint64_t* unmapped) {
    return guarded([&] {
        result(mapped);
        result(unmapped);
        const RecordCounts counts = required(reader).archive.counts(reference);
        *mapped = counts.mapped;
        *unmapped = counts.unmapped;
    });
}

ransack_status ransack_reader_use_fasta(ransack_reader* reader, const char* fasta) {
    return guarded([&] { required(reader).archive.use_fasta(&required(fasta)); });
}

ransack_status ransack_reader_contig(ransack_reader* reader, size_t number, const char** name, uint64_t* length,
                                     const char** md5) {
    return guarded([&] {
        result(name);
        result(length);
        result(md5);
        std::vector<ContigInfo>& contigs = required(reader).contigs;
        if (number == 0 || contigs.empty()) contigs = reader->archive.contigs();
        if (number >= contigs.size()) return;
        *name = contigs[number].name.c_str();
        *length = contigs[number].length;
        *md5 = contigs[number].md5.c_str();
    });
}

ransack_status ransack_reader_verify(ransack_reader* reader, unsigned threads) {
    return guarded([&] { required(reader).archive.verify(threads); });
}

const char* ransack_reader_loss(const ransack_reader* reader, size_t number) {
    if (reader == nullptr || number >= reader->archive.losses().size()) return nullptr;
    return reader->archive.losses()[number].c_str();
}

ransack_status ransack_reader_query(ransack_reader* reader, int32_t reference, int64_t begin, int64_t end,
                                    uint32_t fields, unsigned threads, ransack_cursor** cursor) {
    return guarded([&] {
        ransack_cursor*& out = result(cursor);
        check_flags(fields, kFieldAll);
        ReadOptions options{.threads = threads, .selection = {fields, {}}};
        if (reference != RANSACK_EVERYTHING) options.regions.push_back({reference, begin, end});
        out = new ransack_cursor{required(reader).archive.read(options), {}};
    });
}

ransack_status ransack_cursor_next(ransack_cursor* cursor, const uint8_t** record, size_t* size) {
    return guarded([&] {
        result(record);
        result(size);
        ByteView& rest = required(cursor).rest;
        if (rest.empty()) rest = cursor->batches.next().value_or(Batch{}).records;
        if (rest.empty()) return;
        *record = rest.data();
        *size = columns::Record(rest.data()).size();
        rest = rest.subspan(*size);
    });
}

void ransack_cursor_free(ransack_cursor* cursor) { delete cursor; }
