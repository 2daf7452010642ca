#include "plugin/formats/sam/lines.hpp"

#include <algorithm>

#include "base/fail.hpp"
#include "plugin/files/sources.hpp"
#include "plugin/files/text.hpp"

namespace ransack::alignment {
namespace {

constexpr std::size_t kStepBytes = std::size_t{64} << 10;
constexpr std::size_t kNone = std::string_view::npos;

std::string_view without_line_end(std::string_view line) {
    while (line.ends_with('\r')) line.remove_suffix(1);
    return line;
}

// Control-Z ends text that some Windows programs write.
bool is_blank(std::string_view line) { return line.find_first_not_of(" \t\x1a") == kNone; }

bool is_letter(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }

[[noreturn]] void fail_fields(std::string_view line, std::size_t found) {
    throw Error(ErrorKind::corrupt, "a SAM record has 11 or more tab-separated fields, but " + in_quotes(line) +
                                        " has " + std::to_string(found));
}

}  // namespace

bool is_header_line(std::string_view line) {
    line = without_line_end(line);
    return line.size() >= 3 && line[0] == '@' && is_letter(line[1]) && is_letter(line[2]) &&
           (line.size() == 3 || line[3] == '\t' || line.starts_with("@CO "));
}

void fail_at_line(std::uint64_t number, const std::string& cause, ErrorKind kind) {
    throw Error(kind, "line " + std::to_string(number) + ": " + cause);
}

SamFields split_fields(std::string_view line) {
    SamFields fields;
    std::string_view rest = line;
    for (std::size_t column = 0; column < kTags; ++column) {
        if (rest.empty()) fail_fields(line, column);
        fields[column] = take_until(rest, '\t');
        if (fields[column].empty()) {
            throw Error(ErrorKind::corrupt, std::string(kSamColumnNames[column]) + " is empty");
        }
    }
    while (rest.ends_with('\t')) rest.remove_suffix(1);
    fields[kTags] = rest;
    return fields;
}

std::int64_t parse_integer(std::string_view text, std::int64_t low, std::int64_t high, std::string_view what) {
    constexpr std::int64_t kHuge = std::int64_t{1} << 40;
    const bool negative = text.starts_with('-');
    const std::string_view digits = text.substr(negative || text.starts_with('+') ? 1 : 0);
    std::int64_t value = 0;
    bool valid = !digits.empty();
    for (const char digit : digits) {
        valid &= digit >= '0' && digit <= '9';
        value = std::min(kHuge, value * 10 + (digit & 15));
    }
    if (negative) value = -value;
    if (!valid || value < low || value > high) [[unlikely]] {
        throw Error(ErrorKind::corrupt, std::string(what) + " holds " + in_quotes(text) + ", not a whole number from " +
                                            std::to_string(low) + " to " + std::to_string(high));
    }
    return value;
}

std::optional<SamFields> RecordLines::next() {
    while (!rest_.empty()) {
        const std::string_view whole = take_until(rest_, '\n');
        const std::string_view line = last_ = without_line_end(whole);
        ++lines_;
        if (whole.size() > kMaxSamLineBytes) {
            throw Error(ErrorKind::too_large,
                        "too large: a line takes at most " + std::to_string(kMaxSamLineBytes) + " bytes");
        }
        if (line.empty() || (line[0] <= ' ' && is_blank(line))) continue;
        if (line[0] == '@') {
            throw Error(ErrorKind::corrupt,
                        is_header_line(line)
                            ? "the header line " + in_quotes(line) + " comes after a record"
                            : in_quotes(line) + " is neither a header line (@, two letters and a tab) nor a record");
        }
        if (line.find('\r') != kNone) {
            throw Error(ErrorKind::corrupt, "a carriage return lies inside the line; lines must end in LF or CRLF");
        }
        return split_fields(line);
    }
    return std::nullopt;
}

SamText::SamText(Source& source, unsigned threads, std::size_t chunk_bytes, Convert convert)
    : source_(source),
      workers_fetch_(workers_fetch(source, threads)),
      chunk_bytes_(chunk_bytes),
      convert_(std::move(convert)),
      pipeline_(threads, [this](Job& job, archive::NoScratch&) { work(job); }) {
    read_header();
    offset_ -= carry_.size();
}

// Reads on until `text` has a newline at or after `start`, and returns where. Without one it returns the size, either
// at the end or because the line is too long.
std::size_t SamText::read_line_end(std::size_t start, Buffer& text) {
    for (std::size_t from = start;;) {
        const std::size_t end = as_text(text.view()).find('\n', from);
        if (end != kNone) return end;
        from = text.size();
        if (ended_ || from - start > kMaxSamLineBytes + kStepBytes) return from;
        ended_ = append_from(source_, kStepBytes, text) < kStepBytes;
        offset_ += text.size() - from;
    }
}

void SamText::read_header() {
    for (std::size_t start = 0; start < carry_.size() || !ended_; ++lines_) {
        if (start >= kStepBytes) {
            std::copy(carry_.data() + start, carry_.data() + carry_.size(), carry_.data());
            carry_.resize(carry_.size() - std::exchange(start, 0));
        }
        const std::size_t end = read_line_end(start, carry_);
        if (lines_ == 0 && as_text(carry_.view()).starts_with(kByteOrderMark)) start = kByteOrderMark.size();
        const std::string_view line = without_line_end(as_text(carry_.view()).substr(start, end - start));
        if (is_header_line(line)) {
            if (line.find('\r') != kNone) {
                fail_at_line(lines_ + 1, "a carriage return lies inside the line; lines must end in LF or CRLF");
            }
            if (line.find('\0') != kNone) fail_at_line(lines_ + 1, "the header holds a NUL byte");
            if (end - start > kMaxSamLineBytes || header_.size() + line.size() >= kMaxHeaderBytes) {
                fail_at_line(lines_ + 1, "too large: the header is above the limit", ErrorKind::too_large);
            }
            header_.append(line).push_back('\n');
        } else if (!is_blank(line) || end - start > kMaxSamLineBytes) {
            std::copy(carry_.data() + start, carry_.data() + carry_.size(), carry_.data());
            return carry_.resize(carry_.size() - start);
        } else if (blank_lines_.size() < kStepBytes) {
            blank_lines_.push_back(lines_ + 1);
        }
        start = std::min(end + 1, carry_.size());
    }
    carry_.clear();
}

std::uint64_t SamText::line_in_file(std::uint64_t header_line) const {
    for (const std::uint64_t blank : blank_lines_) header_line += blank <= header_line ? 1 : 0;
    return header_line;
}

bool SamText::fill(Job& job) {
    job.text.swap(carry_);
    carry_.clear();
    if (!ended_) ended_ = append_from(source_, chunk_bytes_, job.text) < chunk_bytes_;
    if (!ended_) {
        std::size_t end = as_text(job.text.view()).rfind('\n');
        if (end == kNone) end = read_line_end(0, job.text);
        if (end == job.text.size()) {
            ended_ = true;  // the worker refuses a line that is too long, and knows its number
        } else {
            carry_.append(job.text.view().subspan(end + 1));
            job.text.resize(end + 1);
        }
    }
    return !job.text.empty();
}

// Finds where the chunk's last line ends, and leaves the reading to the worker.
bool SamText::assign(Job& job) {
    const std::uint64_t size = source_.size().value_or(0);
    std::uint64_t end = std::min(size, offset_ + chunk_bytes_);
    std::array<std::uint8_t, 4096> probe{};
    bool found = end == size;
    while (!found && end - offset_ <= chunk_bytes_ + kMaxSamLineBytes) {
        const std::string_view text = as_text(ByteView(probe).first(source_.read_at(end, probe)));
        found = text.empty() || text.find('\n') != kNone;
        end += text.empty() ? 0 : std::min(text.find('\n'), text.size() - 1) + 1;
    }
    job.offset = std::exchange(offset_, found ? end : size);  // the worker refuses a line that is too long
    job.text.resize(end > job.offset ? end - job.offset : 0);
    return !job.text.empty();
}

void SamText::work(Job& job) {
    if (workers_fetch_ && source_.read_at(job.offset, job.text.span()) < job.text.size()) {
        fail_truncated("the file shrank while it was being read");
    }
    RecordLines lines(as_text(job.text.view()));
    job.out.clear();
    job.error.reset();
    try {
        convert_(lines, job.out);
    } catch (const Error& error) {
        job.error.emplace(error.kind(), std::string(error.what()) +
                                            (lines.last().ends_with(' ') ? " (the line ends in a space)" : ""));
    }
    job.lines = lines.lines();
}

Buffer* SamText::next() {
    const auto prepare = [&](Job& job) { return workers_fetch_ ? assign(job) : fill(job); };
    while (!pipeline_.full() && prepare(pipeline_.next())) pipeline_.submit();
    if (pipeline_.empty()) return nullptr;
    Job& job = pipeline_.collect();
    lines_ += job.lines;
    if (job.error) fail_at_line(lines_, job.error->what(), job.error->kind());
    return &job.out;
}

}  // namespace ransack::alignment
