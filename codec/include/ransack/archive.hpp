// The .rsk archive. It stores an uncompressed BAM stream (SAM specification, section 4.2) and gives it back byte for
// byte. Errors name the place and the cause; the caller knows the file's name. Use each object from one thread at a
// time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ransack/bytes.hpp"
#include "ransack/error.hpp"
#include "ransack/export.h"
#include "ransack/fields.hpp"
#include "ransack/io.hpp"
#include "ransack/limits.hpp"

namespace ransack {

// How many of a file's first bytes is_archive() needs.
inline constexpr std::size_t kArchiveMagicBytes = 4;

RANSACK_API bool is_archive(ByteView first_bytes);

struct WriteOptions {
    unsigned threads = 1;         // workers; 1 starts no thread, and 0 means the CPUs that the process may use
    std::size_t slice_bytes = 0;  // the most record bytes in a slice, unless one record is longer; 0 for the default
    bool verify = false;          // decode each slice and compare it before it is written
};

// More options, apart so that WriteOptions keeps its size.
struct WriteExtras {
    // The most record bytes in a page, which is what a region decodes, unless one record is longer. 0 is the default
    // size, and leaves a slice of unsorted or unplaced records in one page.
    std::size_t page_bytes = 0;

    // The path of a FASTA file, plain or compressed, to store the bases against. Readers will then need its contigs.
    std::string against{};

    // Where readers should look for it, if not at its absolute path: it may be a copy on a scratch disk.
    std::string recorded_path{};
};

// The archive depends on the stream and on the options' sizes and reference alone: not on the pieces, the threads or
// the kernel. After an error the writer refuses further calls, so what reached the sink never passes for a whole
// archive.
class RANSACK_API ArchiveWriter {
public:
    // `sink` must outlive the writer. It is only called from within the calls below, on their thread.
    explicit ArchiveWriter(Sink& sink, const WriteOptions& options = {});
    ArchiveWriter(Sink& sink, const WriteOptions& options, const WriteExtras& extras);
    ~ArchiveWriter();

    // The next piece of the stream, which starts with "BAM\1". Pieces may end anywhere.
    void write(ByteView piece);

    // Reads `source` to its end, straight into the slice buffers.
    void write(Source& source);

    // Stores `bytes` beside the records, for ArchiveReader::attachment(). `kind` is a lower-case letter but r, used
    // once.
    void attach(char kind, ByteView bytes);

    // Writes the last slices and the index. Throws truncated if the stream ends inside the header or a record.
    void finish();

    // The records written to the sink so far.
    [[nodiscard]] std::uint64_t records() const;

    // After finish(): a sentence for each way in which the reference plainly does not fit the reads.
    [[nodiscard]] std::vector<std::string> warnings() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

// The records that overlap [begin, end), counted from 0, on one reference.
struct Region {
    static constexpr std::int32_t kUnplaced = -1;    // the records with no reference: samtools' "*"
    static constexpr std::int32_t kEverything = -2;  // samtools' "."

    std::int32_t reference = kEverything;
    std::int64_t begin = 0;
    std::int64_t end = std::numeric_limits<std::int64_t>::max();
};

// Turns records into other bytes, such as SAM text, on a worker. An object is used by one thread at a time.
class RANSACK_API RecordTransform {
public:
    RecordTransform() = default;
    RecordTransform(const RecordTransform&) = delete;
    RecordTransform& operator=(const RecordTransform&) = delete;
    virtual ~RecordTransform();

    // `records` is one or more whole records. The result must stay valid until the next call.
    virtual ByteView apply(ByteView records) = 0;
};

struct ReadOptions {
    unsigned threads = 1;  // as in WriteOptions
    Selection selection{};

    // Empty for every record. Otherwise each region in turn, in file order, as `samtools view` gives them: a record
    // that overlaps two regions comes twice. A source that cannot seek serves one region at most.
    std::vector<Region> regions{};

    // If set, called on the cursor's thread once for each batch that can be in flight.
    std::function<std::unique_ptr<RecordTransform>()> make_transform{};
};

struct Batch {
    ByteView records;          // whole BAM records, each from its block_size field on; never empty
    ByteView output;           // what the transform made of them, or the records again
    std::uint64_t count = 0;   // of records
    std::uint64_t slice = 0;   // the slice that they came from, which may give several batches
    std::uint64_t offset = 0;  // where their stored bytes end in the archive, for showing progress
};

// Hands out records in order, while workers decode ahead. Its reader must outlive it.
class RANSACK_API Cursor {
public:
    Cursor(Cursor&&) noexcept;
    Cursor& operator=(Cursor&&) noexcept;
    ~Cursor();

    // The next batch, valid until the next call, or nothing at the end. Damage is thrown when its turn comes, so the
    // batches before it are right. Only reaching the end proves that none is missing.
    std::optional<Batch> next();

private:
    friend class ArchiveReader;
    struct State;
    explicit Cursor(std::unique_ptr<State> state);
    std::unique_ptr<State> state_;
};

struct Reference {
    std::string_view name;  // lives as long as the reader, and a zero byte follows it
    std::uint32_t length = 0;
};

// As `samtools idxstats` counts them.
struct RecordCounts {
    std::uint64_t mapped = 0;
    std::uint64_t unmapped = 0;
};

struct ColumnInfo {
    std::string name;                  // "QUAL", "NM:i" and so on
    std::uint64_t raw_bytes = 0;       // in the BAM records
    std::uint64_t coded_bytes = 0;     // in the archive
    std::vector<std::string> methods;  // the models and coders used
};

// header_coded_bytes, container_bytes and the columns' coded bytes add up to archive_bytes.
struct ArchiveInfo {
    unsigned version = 0;  // of the format
    std::uint64_t archive_bytes = 0;
    std::uint64_t header_raw_bytes = 0;
    std::uint64_t header_coded_bytes = 0;
    std::uint64_t container_bytes = 0;  // framing, checksums and the index
    std::uint64_t record_bytes = 0;
    std::uint64_t records = 0;
    std::uint64_t slices = 0;
    bool sorted = false;              // by coordinate, judged from the records
    std::vector<ColumnInfo> columns;  // in order of first use
};

// A sequence of the FASTA file that an archive was stored against.
struct ContigInfo {
    std::string name;
    std::uint64_t length = 0;  // in that file
    std::string md5;           // as in the M5 field of an @SQ line
    std::string path;          // where that file was
};

struct OpenOptions {
    // Skip what is damaged, and note it in losses(), rather than throw. Needs no index, and reads the source once.
    // A lost header is replaced by one with as many references, named "lost0", "lost1" and so on.
    bool salvage = false;
};

// A source that cannot seek is read once: by one call of read(), info() or verify().
class RANSACK_API ArchiveReader {
public:
    // Checks the header and, if the source can seek, the index. `source` must outlive the reader.
    explicit ArchiveReader(Source& source, const OpenOptions& options = {});
    ~ArchiveReader();

    // The BAM stream up to its first record: magic, text and references. The views live as long as the reader.
    [[nodiscard]] ByteView header();
    [[nodiscard]] std::string_view header_text();

    // These do not need the header's text, and are quicker than header() when it is large.
    [[nodiscard]] std::int32_t reference_count() const;
    [[nodiscard]] Reference reference(std::int32_t id) const;
    [[nodiscard]] std::optional<std::int32_t> find_reference(std::string_view name) const;

    Cursor read(const ReadOptions& options = {});

    // Likewise, but in file order, and a record that overlaps several regions comes once, as with `samtools view -M`.
    // A source that cannot seek serves any number of regions.
    Cursor read_merged(const ReadOptions& options);

    // What ArchiveWriter::attach() stored; it lives as long as the reader. A source that cannot seek shows it only
    // once it has been read to its end.
    std::optional<ByteView> attachment(char kind);

    // For an archive that was stored against a reference: the FASTA file to try before RANSACK_REFERENCE, REF_PATH,
    // REF_CACHE and the recorded path. Reading bases throws invalid_argument if their contig is missing or different.
    void use_fasta(const std::string& path);

    // The contigs that it needs, in the header's order. A source that cannot seek shows those met so far.
    std::vector<ContigInfo> contigs();

    // Where the bases read so far were found: paths of FASTA files, "REF_PATH" and "REF_CACHE".
    [[nodiscard]] std::vector<std::string> fasta_sources() const;

    // Reads every slice and checks its stored bytes, but decodes none.
    ArchiveInfo info();

    // Decodes everything, checks it against its checksums and the index, and returns the number of records.
    std::uint64_t verify(unsigned threads = 1);

    // When salvaging: a sentence for each loss found so far. Complete once the cursor has reached its end.
    [[nodiscard]] const std::vector<std::string>& losses() const;

    // The rest need the index: a source that can seek, opened without salvage.
    [[nodiscard]] bool indexed() const;
    [[nodiscard]] bool sorted() const;
    [[nodiscard]] std::uint64_t slice_count() const;
    [[nodiscard]] std::uint64_t page_count() const;
    [[nodiscard]] RecordCounts counts(std::int32_t reference) const;  // also for Region::kUnplaced and kEverything

    // The records of one slice, decoded on the calling thread, and valid until the next call.
    ByteView slice(std::uint64_t number, const Selection& selection = {});

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ransack
