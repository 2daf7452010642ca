#include "reference/fasta/fasta_index.hpp"

#include <algorithm>
#include <bit>
#include <charconv>

namespace ransack::reference {
namespace {

constexpr std::size_t kScanBytes = std::size_t{1} << 18;
constexpr std::size_t kGlanceBytes = 2048;

std::string_view text_of(const Buffer& bytes) { return {reinterpret_cast<const char*>(bytes.data()), bytes.size()}; }

bool ends_line(std::uint8_t byte) { return byte == '\n' || byte == '\r'; }

// The name in a line that has lost its '>'.
std::string_view name_in(std::string_view line) {
    line.remove_prefix(std::min(line.size(), line.find_first_not_of(" \t")));
    return line.substr(0, line.find_first_of(" \t\r\n\v\f"));
}

// It reads up to 7 bytes after `end`.
const std::uint8_t* skip_letters(const std::uint8_t* at, const std::uint8_t* end) {
    constexpr std::uint64_t kEachByte = 0x0101010101010101;
    for (; at < end; at += 8) {
        // Carries and borrows start only at a byte that is no letter, so the lowest mark is right.
        const auto word = load<std::uint64_t>(at);
        const std::uint64_t others = ((word - '!' * kEachByte) | (word + kEachByte) | word) & 0x80 * kEachByte;
        if (others != 0) return std::min(end, at + std::countr_zero(others) / 8);
    }
    return end;
}

// To it a line of bases is any unbroken run of letters.
class Scanner {
public:
    void add(ByteView text, std::uint64_t offset) {
        const std::uint8_t* const end = text.data() + text.size();
        for (const std::uint8_t* at = text.data(); at < end;) {
            if (state_ == kBetween) {
                if (is_letter(*at)) state_ = *at == '>' ? kTitle : *at == ';' ? kComment : kBases;
                start_ = offset + (at++ - text.data());
                continue;
            }
            const std::uint8_t* const stop =
                state_ == kBases ? skip_letters(at, end) : std::find_if(at, end, ends_line);
            if (state_ == kTitle) title_.append(at, stop);
            at = stop;
            if (at < end) end_line(offset + (at++ - text.data()));
        }
    }

    std::vector<IndexEntry> finish(std::uint64_t size) {
        end_line(size);
        return std::move(entries_);
    }

private:
    void end_line(std::uint64_t end) {
        if (state_ == kBases && !entries_.empty()) add_bases(entries_.back(), end - start_);
        if (state_ == kTitle) {
            entries_.emplace_back().name = name_in(title_);
            title_.clear();
        }
        if (state_ == kTitle || state_ == kComment) full_ = false;
        state_ = kBetween;
    }

    void add_bases(IndexEntry& entry, std::uint64_t count) {
        bool continues = full_ && count <= entry.runs.back().bases;
        if (continues) {
            Lines& run = entry.runs.back();
            if (last_start_ == run.offset) run.bytes = start_ - last_start_;
            continues = start_ - last_start_ == run.bytes;
        }
        if (!continues) entry.runs.push_back({start_, count, count, entry.length});
        full_ = count == entry.runs.back().bases;
        last_start_ = start_;
        entry.length += count;
    }

    std::vector<IndexEntry> entries_;
    enum { kBetween, kTitle, kComment, kBases } state_ = kBetween;
    std::string title_;
    std::uint64_t start_ = 0;       // of the line in hand
    std::uint64_t last_start_ = 0;  // of the line of bases before it
    bool full_ = false;             // that line was as long as the first of its run
};

// The first letter from `offset` on: 0 at the end of the file, and a space if there is none nearby.
std::uint8_t next_letter(const TextFile& file, std::uint64_t offset) {
    Buffer text;
    file.read(offset, kGlanceBytes, text);
    const auto letter = std::ranges::find_if(text.view(), is_letter);
    return letter != text.view().end() ? *letter : text.size() < kGlanceBytes ? 0 : ' ';
}

// Whether the numbers are small enough to compute with.
bool plausible(const TextFile& file, std::uint64_t length, const Lines& lines) {
    return length != 0 && length <= file.size() && lines.offset < file.size() && lines.bases != 0 &&
           lines.bases <= lines.bytes && lines.bytes - lines.bases < 256 && lines.offset_of(length - 1) < file.size();
}

std::optional<IndexEntry> parse_entry(std::string_view line) {
    IndexEntry entry{std::string(line.substr(0, line.find('\t'))), 0, {Lines{}}};
    const char* at = line.data() + entry.name.size();
    const char* const end = line.data() + line.size();
    for (std::uint64_t* number : {&entry.length, &entry.runs[0].offset, &entry.runs[0].bases, &entry.runs[0].bytes}) {
        if (at == end) return std::nullopt;
        const auto [stop, error] = std::from_chars(at + 1, end, *number);
        if (error != std::errc()) return std::nullopt;
        at = stop;
    }
    return entry;
}

}  // namespace

bool looks_like_fasta(const TextFile& file) {
    const std::uint8_t first = next_letter(file, 0);
    return first == '>' || first == ';';
}

std::vector<IndexEntry> scan_fasta(const TextFile& file) {
    Scanner scanner;
    Buffer text;
    for (std::uint64_t offset = 0; offset < file.size(); offset += kScanBytes) {
        file.read(offset, kScanBytes, text);
        scanner.add(text.view(), offset);
    }
    return scanner.finish(file.size());
}

std::vector<IndexEntry> read_fai(const std::string& path, const TextFile& file) {
    const Buffer bytes = whole_file(path).value_or(Buffer());
    std::vector<IndexEntry> entries;
    for (std::string_view rest = text_of(bytes); !rest.empty();) {
        const std::string_view line = rest.substr(0, rest.find('\n'));
        rest.remove_prefix(std::min(rest.size(), line.size() + 1));
        std::optional<IndexEntry> entry = parse_entry(line);
        if (!entry) return {};
        entries.push_back(std::move(*entry));
    }
    if (entries.empty()) return {};
    const IndexEntry& last = entries.back();
    if (!lies_at(file, last.name, last.length, last.runs[0])) return {};
    if (next_letter(file, last.runs[0].offset_of(last.length - 1) + 1) != 0) return {};
    return entries;
}

bool lies_at(const TextFile& file, std::string_view name, std::uint64_t length, const Lines& lines) {
    if (!plausible(file, length, lines)) return false;
    Buffer text;
    const std::size_t before = std::min<std::uint64_t>(lines.offset, kGlanceBytes);
    file.read(lines.offset - before, before, text);
    std::string_view title = text_of(text);
    if (title.empty() || !ends_line(title.back())) return false;
    title = title.substr(0, title.find_last_not_of("\r\n") + 1);
    title.remove_prefix(title.find_last_of("\r\n") + 1);
    if (!title.starts_with('>') || name_in(title.substr(1)) != name) return false;

    const std::uint64_t last = lines.offset_of(length - 1);
    file.read(last, 1, text);
    const std::uint8_t after = next_letter(file, last + 1);
    return !text.empty() && is_letter(text[0]) && (after == 0 || after == '>');
}

}  // namespace ransack::reference
