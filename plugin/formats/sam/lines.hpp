// SAM as lines: the header, and then chunks of records that workers can take apart on their own.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "archive/pipeline.hpp"
#include "base/buffer.hpp"
#include "ransack/error.hpp"
#include "ransack/io.hpp"
#include "ransack/limits.hpp"

namespace ransack::alignment {

inline constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

// A record's text is longer than its BAM form: a byte of an array takes up to five characters.
inline constexpr std::size_t kMaxSamLineBytes = 2 * kMaxRecordBytes;

enum SamColumn : std::size_t { kQname, kFlag, kRname, kPos, kMapq, kCigar, kRnext, kPnext, kTlen, kSeq, kQual, kTags };

inline constexpr std::array<std::string_view, kTags + 1> kSamColumnNames = {
    "QNAME", "FLAG", "RNAME", "POS", "MAPQ", "CIGAR", "RNEXT", "PNEXT", "TLEN", "SEQ", "QUAL", "TAGS"};

// The eleven mandatory fields, and the rest of the line.
using SamFields = std::array<std::string_view, kTags + 1>;

bool is_header_line(std::string_view line);

[[noreturn]] void fail_at_line(std::uint64_t number, const std::string& cause, ErrorKind kind = ErrorKind::corrupt);

// Throws unless the line has eleven fields that are not empty.
SamFields split_fields(std::string_view line);

// A decimal number with an optional sign, which must lie in [low, high]. `what` names it in the error.
std::int64_t parse_integer(std::string_view text, std::int64_t low, std::int64_t high, std::string_view what);

// Walks the records of a chunk, past blank lines and without line ends.
class RecordLines {
public:
    explicit RecordLines(std::string_view text) : rest_(text) {}

    std::optional<SamFields> next();
    [[nodiscard]] std::uint64_t lines() const { return lines_; }

    [[nodiscard]] std::string_view last() const { return last_; }

private:
    std::string_view rest_;
    std::string_view last_;
    std::uint64_t lines_ = 0;
};

// Reads UTF-8 SAM text, with LF or CRLF line ends, and has workers turn its records into other bytes.
class SamText {
public:
    // Appends to `out`. An Error that it throws is blamed on the line that it took last.
    using Convert = std::function<void(RecordLines& lines, Buffer& out)>;

    // Reads the header. Chunks hold about `chunk_bytes`.
    SamText(Source& source, unsigned threads, std::size_t chunk_bytes, Convert convert);

    // The header's lines, each ending in LF. Call it once.
    std::string take_header() { return std::move(header_); }

    // Where a line of that header stood, before blank lines were dropped. Both count from 1.
    [[nodiscard]] std::uint64_t line_in_file(std::uint64_t header_line) const;

    // What became of the next chunk, or null at the end. It is the caller's, to read or swap, until the next call.
    Buffer* next();

private:
    struct Job {
        std::uint64_t offset = 0;  // of the text, if the worker fetches it
        Buffer text;
        Buffer out;
        std::uint64_t lines = 0;
        std::optional<Error> error;
    };

    void read_header();
    std::size_t read_line_end(std::size_t start, Buffer& text);
    bool fill(Job& job);
    bool assign(Job& job);
    void work(Job& job);

    Source& source_;
    bool workers_fetch_;
    std::uint64_t offset_ = 0;  // of the first byte that was not read or assigned
    std::size_t chunk_bytes_;
    Convert convert_;
    std::string header_;
    std::vector<std::uint64_t> blank_lines_;  // in the header
    Buffer carry_;                            // read, but in no chunk yet
    bool ended_ = false;
    std::uint64_t lines_ = 0;  // in the header and the chunks handed out
    archive::Pipeline<Job> pipeline_;
};

}  // namespace ransack::alignment
