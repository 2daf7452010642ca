#include "plugin/formats/bam/bed.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <tuple>

#include "plugin/files/file_error.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/bam/region.hpp"
#include "plugin/formats/bgzf/bgzf.hpp"
#include "plugin/formats/input_file.hpp"
#include "plugin/formats/sam/lines.hpp"

namespace ransack::alignment {
namespace {

constexpr std::size_t kMaxLineBytes = std::size_t{16} << 20;

void merge(std::vector<Region>& regions) {
    std::erase_if(regions, [](const Region& region) { return region.begin >= region.end; });
    std::ranges::sort(regions, {}, [](const Region& region) { return std::pair(region.reference, region.begin); });
    std::size_t kept = 0;
    for (const Region& region : regions) {
        if (kept > 0 && regions[kept - 1].reference == region.reference && region.begin <= regions[kept - 1].end) {
            regions[kept - 1].end = std::max(regions[kept - 1].end, region.end);
        } else {
            regions[kept++] = region;
        }
    }
    regions.resize(kept);
}

// Without the quotes that R and spreadsheets may put round it.
std::string_view take_word(std::string_view& line) {
    line.remove_prefix(std::min(line.size(), line.find_first_not_of(" \t")));
    const std::string_view word = line.substr(0, line.find_first_of(" \t"));
    line.remove_prefix(word.size());
    const bool quoted = word.size() > 2 && word.starts_with('"') && word.ends_with('"');
    return quoted ? word.substr(1, word.size() - 2) : word;
}

bool starts_with_digit(std::string_view word) { return !word.empty() && word[0] >= '0' && word[0] <= '9'; }

// R writes 100000 as 1e+05, and pandas as 100000.0. But 100.000 may be a hundred or a hundred thousand.
std::optional<std::int64_t> position(std::string_view word) {
    constexpr double kLargest = 1e15;
    if (word.ends_with(".000") && word.size() <= 7 && word[0] != '0') return std::nullopt;
    double value = 0;
    const auto parsed = std::from_chars(word.data(), word.data() + word.size(), value);
    const bool whole = parsed.ec == std::errc() && parsed.ptr == word.data() + word.size();
    if (!whole || !(value >= 0 && value <= kLargest) || std::floor(value) != value) return std::nullopt;
    return static_cast<std::int64_t>(value);
}

class BedParser {
public:
    explicit BedParser(const Header& header) : header_(header), names_(header) {}

    // Takes the whole lines at the front of `text`, which end in LF, CRLF or CR.
    void parse(std::string_view& text) {
        for (std::size_t end = 0; (end = text.find_first_of("\r\n")) != std::string_view::npos;) {
            if (end > 0 || text[end] != '\n' || !after_return_) parse_line(text.substr(0, end));
            after_return_ = text[end] == '\r';
            text.remove_prefix(end + 1);
        }
        if (text.size() > kMaxLineBytes) fail_at_line(lines_ + 1, "it is too long for BED");
    }

    Bed finish() {
        std::string warning;
        if (unknown_lines_ > 0) {
            const std::string first = "line " + std::to_string(first_unknown_line_) + ": " + in_quotes(first_unknown_);
            if (regions_.empty())
                throw Error(ErrorKind::invalid_argument, first + " " + names_.why_not(first_unknown_));
            warning = first + " names no reference of the header; lines skipped for that reason: " +
                      std::to_string(unknown_lines_);
        }
        merge(regions_);
        return {std::move(regions_), warning};
    }

private:
    void parse_line(std::string_view line) {
        ++lines_;
        if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());  // also after `cat a b`
        const std::string_view name = take_word(line);
        if (name.empty() || name.starts_with('#')) return;
        const std::string_view from = take_word(line);
        const std::string_view to = take_word(line);
        const auto begin = position(from);
        if (!begin && (name == "track" || name == "browser")) return;
        const bool first = !std::exchange(started_, true);
        const bool titles = !to.empty() && !starts_with_digit(from) && !starts_with_digit(to) && !begin;
        if (first && titles && !header_.find(name)) return;

        // With one number, samtools takes it for a position counted from 1.
        const auto end = to.empty() ? begin : position(to);
        if (!begin || !end) {
            const std::string_view wrong = begin ? to : from;
            fail_at_line(lines_, "it is not NAME START END, with two whole numbers from 0: " +
                                     (from.empty() ? "no tab or space follows " + in_quotes(name)
                                                   : in_quotes(wrong) + " is no position in plain digits"));
        }
        if (to.empty() && *begin == 0) fail_at_line(lines_, "it has no END, and a lone position counts from 1");
        if (*end < *begin) fail_at_line(lines_, "its end is before its start");
        add(name, to.empty() ? *begin - 1 : *begin, *end);
    }

    void add(std::string_view name, std::int64_t begin, std::int64_t end) {
        if (const auto id = names_.find(name)) return regions_.push_back({*id, begin, end});
        if (names_.other_spelling(name)) {
            fail_at_line(lines_, in_quotes(name) + " " + names_.why_not(name), ErrorKind::invalid_argument);
        }
        if (unknown_lines_++ > 0) return;
        first_unknown_ = name;
        first_unknown_line_ = lines_;
    }

    const Header& header_;
    ReferenceNames names_;
    std::vector<Region> regions_;
    std::uint64_t lines_ = 0;
    bool after_return_ = false;
    bool started_ = false;
    std::uint64_t unknown_lines_ = 0;
    std::uint64_t first_unknown_line_ = 0;
    std::string first_unknown_;
};

Bed parse_bed(Source& source, const Header& header) {
    constexpr std::size_t kStepBytes = std::size_t{1} << 20;
    BedParser parser(header);
    Buffer text;
    for (bool ended = false; !ended;) {
        ended = append_from(source, kStepBytes, text) < kStepBytes;
        if (ended) text.push('\n');
        std::string_view rest = as_text(text.view());
        parser.parse(rest);
        std::memmove(text.data(), rest.data(), rest.size());
        text.resize(rest.size());
    }
    return parser.finish();
}

}  // namespace

Bed read_bed(const std::string& path, const Header& header) {
    InputFile file(path);
    Bed bed = about(file.name(), [&] {
        std::unique_ptr<Source> inflated;
        if (file.detected().format == Format::gzip) inflated = open_gzip(file);
        if (file.detected().format == Format::bgzf) inflated = open_bgzf(file, 1);
        Lookahead content(inflated ? *inflated : file, kDetectBytes);
        const Detected found = detect(content.front());
        if (found.format == Format::utf16_little || found.format == Format::utf16_big) {
            return parse_bed(*open_utf16(content, found.format == Format::utf16_big), header);
        }
        const std::string_view front = as_text(content.front());
        if (front.find('\0') != std::string_view::npos || front.starts_with("##fileformat=VCF")) {
            throw Error(ErrorKind::corrupt, "this is " + found.description + ", not BED");
        }
        return parse_bed(content, header);
    });
    if (!bed.warning.empty()) bed.warning = file.name() + ": " + bed.warning;
    return bed;
}

std::vector<Region> intersection(const std::vector<Region>& regions, std::vector<Region> limits) {
    if (std::ranges::count(limits, Region::kEverything, &Region::reference) > 0) return regions;
    merge(limits);
    std::vector<Region> common;
    auto a = regions.begin();
    for (auto b = limits.cbegin(); a != regions.end() && b != limits.cend();) {
        const Region both{a->reference, std::max(a->begin, b->begin), std::min(a->end, b->end)};
        if (a->reference == b->reference && both.begin < both.end) common.push_back(both);
        std::tie(a->reference, a->end) < std::tie(b->reference, b->end) ? ++a : ++b;
    }
    return common;
}

}  // namespace ransack::alignment
