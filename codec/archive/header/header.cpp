#include "archive/header/header.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <limits>
#include <string>
#include <utility>

#include "archive/header/bam_header.hpp"
#include "base/fail.hpp"

namespace ransack::archive {
namespace {

enum Model : std::uint8_t { kVerbatim, kShared };

// A stored line may start with one of these. The n-th line that stands for or starts with "@SQ" is reference n's.
enum LineCode : std::uint8_t {
    kSequence = 1,        // the reference's SN and LN fields
    kSequenceDigest = 2,  // those, and the line's first M5 field takes its digits from the digests
    kEscape = 3,          // nothing: the line itself starts with a code
};

constexpr std::string_view kDigestField = "\tM5:";
constexpr std::string_view kHexDigits = "0123456789abcdef";
constexpr std::size_t kDigestBytes = 16;

bool starts_with_code(std::string_view line) { return line[0] >= kSequence && line[0] <= kEscape; }

// Removes and returns the first line, with its newline.
std::string_view take_line(std::string_view& text) {
    const std::string_view line = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
    text.remove_prefix(line.size());
    return line;
}

void put_sequence_fields(const References& references, std::size_t id, Buffer& out) {
    std::array<char, 10> digits{};
    const char* end = std::to_chars(digits.begin(), digits.end(), references.length(id)).ptr;
    out.append(bytes_of("@SQ\tSN:"));
    out.append(bytes_of(references.name(id)));
    out.append(bytes_of("\tLN:"));
    out.append(bytes_of({digits.data(), end}));
}

// Appends the bytes that `digits` spells, if it is a digest in lower case.
bool pack_digest(std::string_view digits, Buffer& digests) {
    static constexpr auto kValues = [] {
        std::array<std::int16_t, 256> values{};
        values.fill(256);
        for (std::int16_t value = 0; value < 16; ++value) values[static_cast<std::uint8_t>(kHexDigits[value])] = value;
        return values;
    }();
    if (digits.size() != 2 * kDigestBytes) return false;
    std::array<std::uint8_t, kDigestBytes> digest{};
    for (std::size_t i = 0; i < kDigestBytes; ++i) {
        const int value = 16 * kValues[bytes_of(digits)[2 * i]] + kValues[bytes_of(digits)[2 * i + 1]];
        if (value > 255) return false;
        digest[i] = value;
    }
    digests.append(digest);
    return true;
}

// `rest` follows the SN and LN fields.
void encode_sequence_line(std::string_view rest, Buffer& lines, Buffer& digests) {
    const std::size_t field = rest.find(kDigestField);
    const std::size_t digits = field + kDigestField.size();
    if (field != std::string_view::npos && pack_digest(rest.substr(digits, 2 * kDigestBytes), digests)) {
        lines.push(kSequenceDigest);
        lines.append(bytes_of(rest.substr(0, digits)));
        rest.remove_prefix(digits + 2 * kDigestBytes);
    } else {
        lines.push(kSequence);
    }
    lines.append(bytes_of(rest));
}

void encode_text(std::string_view text, const References& references, Buffer& lines, Buffer& digests) {
    Buffer fields;
    for (std::size_t id = 0; !text.empty();) {
        const std::string_view line = take_line(text);
        fields.clear();
        if (line.starts_with("@SQ") && id < references.size()) put_sequence_fields(references, id++, fields);
        if (!fields.empty() && line.starts_with(text_of(fields.view()))) {
            encode_sequence_line(line.substr(fields.size()), lines, digests);
        } else {
            if (starts_with_code(line)) lines.push(kEscape);
            lines.append(bytes_of(line));
        }
    }
}

// Writes `line` through its first M5 field's digits, and returns the remainder.
std::string_view restore_digest(std::string_view line, ByteReader& digests, Buffer& out) {
    const std::size_t field = line.find(kDigestField);
    if (field == std::string_view::npos) fail_corrupt("a line has no M5 field for its digest");
    out.append(bytes_of(line.substr(0, field + kDigestField.size())));
    std::uint8_t* digit = out.extend(2 * kDigestBytes);
    for (const std::uint8_t byte : digests.take(kDigestBytes)) {
        *digit++ = kHexDigits[byte >> 4];
        *digit++ = kHexDigits[byte & 15];
    }
    return line.substr(field + kDigestField.size());
}

void decode_text(std::string_view lines, const References& references, ByteReader digests, Buffer& out) {
    for (std::size_t id = 0; !lines.empty();) {
        std::string_view line = take_line(lines);
        if (starts_with_code(line)) {
            const char code = line[0];
            line.remove_prefix(1);
            if (code != kEscape && id >= references.size()) fail_corrupt("there are more @SQ lines than references");
            if (code != kEscape) put_sequence_fields(references, id++, out);
            if (code == kSequenceDigest) line = restore_digest(line, digests, out);
        } else if (line.starts_with("@SQ")) {
            ++id;
        }
        out.append(bytes_of(line));
    }
}

}  // namespace

void encode_header(ByteView header, Buffer& out) {
    const HeaderParts parts = split_header(header);
    out.push(parts.regular ? kShared : kVerbatim);
    if (!parts.regular) return put_section(header, out);

    put_section(parts.references.names(), out);
    Buffer lengths;
    for (std::size_t id = 0; id < parts.references.size(); ++id) lengths.put_varint(parts.references.length(id));
    put_section(lengths.view(), out);
    Buffer lines;
    Buffer digests;
    encode_text(parts.text, parts.references, lines, digests);
    put_section(lines.view(), out);
    put_section(digests.view(), out);
}

Header::Header(const FrameHead& head, Buffer body) : head_(head), body_(std::move(body)) {
    ByteReader in(body_.view(), "its body");
    const std::uint8_t model = in.byte();
    if (model == kVerbatim) {
        accept(Section(in, head.raw_bytes).decode());
        HeaderScanner scanner;
        if (!scanner.scan(bytes_.view()) || scanner.size() != bytes_.size()) fail_corrupt("it is not a BAM header");
        references_ = split_header(bytes_.view()).references;
    } else if (model == kShared) {
        const Section names(in, head.raw_bytes);
        const Section lengths(in, head.raw_bytes);
        lines_ = Section(in, std::uint64_t{2} * head.raw_bytes);
        digests_ = Section(in, head.raw_bytes);
        references_ = References(names.decode(), lengths.decode().view(), head.references);
    } else {
        fail_needs_newer("header model " + std::to_string(model));
    }
    if (!in.done() || references_.size() != head.references) fail_corrupt("its body does not match its head");
}

Header Header::stand_in(std::uint32_t references) {
    constexpr std::uint32_t kMostNamed = 1U << 24;  // their lines and list entries fit in kMaxHeaderBytes
    if (references > kMostNamed) fail_too_large("the lost header had " + std::to_string(references) + " references");
    Buffer names;
    Buffer lengths;
    for (std::uint32_t id = 0; id < references; ++id) {
        names.append(bytes_of("lost" + std::to_string(id)));
        names.push(0);
        lengths.put_varint(std::numeric_limits<std::int32_t>::max());
    }
    Header header;
    header.references_ = References(std::move(names), lengths.view(), references);
    join_header(header.references_, header.bytes_, [&](Buffer& out) {
        for (std::uint32_t id = 0; id < references; ++id) {
            put_sequence_fields(header.references_, id, out);
            out.push('\n');
        }
    });
    return header;
}

ByteView Header::bytes() {
    if (bytes_.empty()) {
        const Buffer lines = lines_.decode();
        const Buffer digests = digests_.decode();
        Buffer joined;
        join_header(references_, joined, [&](Buffer& out) {
            decode_text(text_of(lines.view()), references_, ByteReader(digests.view(), "the M5 digests"), out);
        });
        accept(std::move(joined));
        body_ = Buffer();
    }
    return bytes_.view();
}

void Header::accept(Buffer bytes) {
    if (bytes.size() != head_.raw_bytes || checksum(bytes.view()) != head_.raw_checksum) {
        fail_corrupt("the decoded header does not match its checksum");
    }
    bytes_ = std::move(bytes);
}

}  // namespace ransack::archive
