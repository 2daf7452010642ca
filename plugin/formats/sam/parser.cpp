#include "plugin/formats/sam/parser.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <string>

#include "columns/record.hpp"
#include "plugin/formats/bam/tags.hpp"

namespace ransack::alignment {
namespace {

constexpr std::int64_t kInt32Min = std::numeric_limits<std::int32_t>::min();
constexpr std::int64_t kInt32Max = std::numeric_limits<std::int32_t>::max();
constexpr std::size_t kLongestName = 254;
constexpr std::uint8_t kNoCode = 0xff;

constexpr std::array<std::uint8_t, 256> codes_of(std::string_view letters, bool either_case) {
    std::array<std::uint8_t, 256> codes{};
    codes.fill(kNoCode);
    for (std::size_t code = 0; code < letters.size(); ++code) {
        const auto letter = static_cast<std::uint8_t>(letters[code]);
        codes[letter] = codes[either_case ? letter | 0x20 : letter] = static_cast<std::uint8_t>(code);
    }
    return codes;
}

constexpr auto kBaseCodes = codes_of("=ACMGRSVTWYHKDBN", true);
constexpr auto kOperationCodes = codes_of("MIDNSHP=XB", false);

[[noreturn, gnu::cold]] void refuse(const std::string& cause) { throw Error(ErrorKind::corrupt, cause); }

std::size_t count_bases(const SamFields& fields) {
    const std::size_t length = fields[kSeq] == "*" ? 0 : fields[kSeq].size();
    if (fields[kQual] != "*" && fields[kQual].size() != length) {
        refuse("SEQ has " + std::to_string(length) + " bases, but QUAL has " + std::to_string(fields[kQual].size()) +
               " values");
    }
    return length;
}

std::uint16_t parse_flag(std::string_view text) {
    if (text.size() > 1 && text[0] == '0') {
        refuse("FLAG holds " + in_quotes(text) + ", which programs read in different ways: write it in plain decimal");
    }
    return static_cast<std::uint16_t>(parse_integer(text, 0, 0xffff, "FLAG"));
}

// Returns the number of operations, and adds the bases that they consume to `bases`.
std::size_t append_cigar(std::string_view text, std::size_t& bases, Buffer& out) {
    if (text == "*") return 0;
    constexpr std::uint32_t kTooLong = 1U << 28;
    std::size_t operations = 0;
    std::uint32_t length = 0;
    bool has_digits = false;
    for (const std::uint8_t letter : as_bytes(text)) {
        if (letter >= '0' && letter <= '9') {
            length = std::min(kTooLong, length * 10 + (letter - '0'));
            has_digits = true;
            continue;
        }
        const std::uint8_t code = kOperationCodes[letter];
        if (!has_digits || code == kNoCode) refuse("the CIGAR " + in_quotes(text) + " is malformed");
        if (length == kTooLong) refuse("the CIGAR " + in_quotes(text) + " has an operation too long for BAM");
        out.put(length << 4 | code);
        if (columns::consumes_query(code)) bases += length;
        ++operations;
        length = 0;
        has_digits = false;
    }
    if (has_digits) refuse("the CIGAR " + in_quotes(text) + " is malformed");
    return operations;
}

void append_bases(ByteView letters, Buffer& out) {
    const std::size_t pairs = letters.size() / 2;
    std::uint8_t* to = out.extend((letters.size() + 1) / 2);
    unsigned seen = 0;
    for (std::size_t i = 0; i < pairs; ++i) {
        const unsigned high = kBaseCodes[letters[2 * i]];
        const unsigned low = kBaseCodes[letters[2 * i + 1]];
        seen |= high | low;
        to[i] = static_cast<std::uint8_t>(high << 4 | low);
    }
    if (letters.size() % 2 != 0) {
        seen |= kBaseCodes[letters.back()];
        to[pairs] = static_cast<std::uint8_t>(kBaseCodes[letters.back()] << 4);
    }
    if (seen != kNoCode) return;
    const auto bad =
        std::find_if(letters.begin(), letters.end(), [](std::uint8_t c) { return kBaseCodes[c] == kNoCode; });
    refuse("SEQ holds " + in_quotes(as_text({&*bad, 1})) + " at base " + std::to_string(bad - letters.begin() + 1) +
           ", which BAM cannot hold: its letters are =ACMGRSVTWYHKDBN");
}

void append_qualities(std::string_view text, std::size_t length, Buffer& out) {
    std::uint8_t* to = out.extend(length);
    if (text == "*") {
        std::fill_n(to, length, 0xff);
        return;
    }
    const std::uint8_t* from = as_bytes(text).data();
    std::uint8_t least = 0xff;
    for (std::size_t i = 0; i < length; ++i) {
        least = std::min(least, from[i]);
        to[i] = static_cast<std::uint8_t>(from[i] - '!');
    }
    if (least < '!') refuse("QUAL holds a space or a control character");
}

template <class Real>
void append_real(std::string_view text, std::string_view tag, Buffer& out) {
    const std::string_view number = text.substr(text.starts_with('+') && !text.starts_with("+-") ? 1 : 0);
    double value = 0;
    const auto parsed = std::from_chars(number.data(), number.data() + number.size(), value);
    const auto narrowed = static_cast<Real>(value);
    if (parsed.ec != std::errc() || parsed.ptr != number.data() + number.size() ||
        std::isinf(narrowed) != std::isinf(value) || (narrowed == 0) != (value == 0)) {
        refuse(printable(tag) + " holds " + in_quotes(text) + ", not a number that BAM can hold");
    }
    out.put(narrowed);
}

void append_low_bytes(std::int64_t value, std::size_t width, Buffer& out) {
    store(out.extend(width), value);  // into the buffer's slack
}

// In the narrowest type, unsigned unless there is a minus sign, as htslib chooses.
void append_integer(std::string_view text, std::string_view tag, Buffer& out) {
    const std::int64_t value = parse_integer(text, kInt32Min, 0xffffffff, tag);
    const bool negative = text[0] == '-';
    const std::int64_t magnitude = negative ? -2 * value - 1 : value;
    const std::size_t rank = magnitude <= 0xff ? 0 : magnitude <= 0xffff ? 1 : 2;
    out.push((negative ? "csi" : "CSI")[rank]);
    append_low_bytes(value, std::size_t{1} << rank, out);
}

void append_array(std::string_view text, std::string_view tag, Buffer& out) {
    if (text.empty() || std::string_view("cCsSiIf").find(text[0]) == std::string_view::npos ||
        (text.size() > 1 && text[1] != ',') || text.ends_with(',')) {
        refuse(printable(tag) + " holds " + in_quotes(text) + ", not an array of c, C, s, S, i, I or f");
    }
    const char type = text[0];
    const std::size_t width = tag_value_bytes(type);
    const std::int64_t range = std::int64_t{1} << (8 * width);
    const std::int64_t low = type >= 'a' ? -range / 2 : 0;
    out.push(type);
    const std::size_t count_at = out.size();
    out.extend(4);
    for (std::string_view rest = text.substr(std::min<std::size_t>(2, text.size())); !rest.empty();) {
        std::size_t size = 0;  // elements are too short for memchr to pay
        while (size < rest.size() && rest[size] != ',') ++size;
        if (type == 'f') {
            append_real<float>(rest.substr(0, size), tag, out);
        } else {
            append_low_bytes(parse_integer(rest.substr(0, size), low, low + range - 1, tag), width, out);
        }
        rest.remove_prefix(std::min(size + 1, rest.size()));
    }
    store(out.data() + count_at, static_cast<std::uint32_t>((out.size() - count_at - 4) / width));
}

void append_tag(std::string_view text, Buffer& out) {
    if (text.size() < 5 || text[2] != ':' || text[4] != ':' || text[0] <= ' ' || text[1] <= ' ') {
        refuse("the optional field " + in_quotes(text) + " is not of the form XX:T:value");
    }
    const std::string_view tag = text.substr(0, 4);
    const std::string_view value = text.substr(5);
    const char type = text[3];
    out.put(load<std::uint16_t>(text.data()));
    if (type == 'i') return append_integer(value, tag, out);
    out.push(type);
    switch (type) {
        case 'A':
            if (value.size() != 1) refuse(printable(tag) + " holds " + in_quotes(value) + ", not one character");
            return out.push(value[0]);
        case 'f':
            return append_real<float>(value, tag, out);
        case 'd':
            return append_real<double>(value, tag, out);
        case 'H':
            if (value.size() % 2 != 0) refuse(printable(tag) + " has an odd number of hexadecimal digits");
            [[fallthrough]];
        case 'Z':
            out.append(as_bytes(value));
            return out.push(0);
        case 'B':
            return append_array(value, tag, out);
        default:
            refuse("the optional field " + in_quotes(text) + " has a type other than A, i, f, Z, H and B");
    }
}

}  // namespace

std::int32_t SamParser::reference_id(std::string_view name, SamColumn column) {
    if (name == "*") return -1;
    if (last_id_ >= 0 && header_.references()[last_id_].name == name) return last_id_;
    if (const auto id = header_.find(name)) return last_id_ = *id;
    refuse(std::string(kSamColumnNames[column]) + " names " + in_quotes(name) +
           (header_.references().empty()
                ? ", but there are no @SQ lines: keep the header (samtools view -h), or take them from the reference "
                  "with -T REF.fa"
                : ", which no @SQ line of the header declares"));
}

void SamParser::parse(const SamFields& fields, Buffer& out) {
    const std::string_view name = fields[kQname];
    if (name.size() > kLongestName)
        refuse("QNAME has " + std::to_string(name.size()) + " characters, but BAM holds 254");
    if (name.find('\0') != std::string_view::npos || fields[kTags].find('\0') != std::string_view::npos) {
        refuse("the record holds a NUL byte");
    }
    const std::uint16_t flag = parse_flag(fields[kFlag]);
    const std::int32_t reference = reference_id(fields[kRname], kRname);
    const std::size_t length = count_bases(fields);

    const std::size_t start = out.size();
    out.put<std::uint32_t>(0);  // finish_record() sets the size, the bin and the number of operations
    out.put(reference);
    out.put(static_cast<std::int32_t>(parse_integer(fields[kPos], 0, kInt32Max, "POS") - 1));
    out.push(static_cast<std::uint8_t>(name.size() + 1));
    out.push(static_cast<std::uint8_t>(parse_integer(fields[kMapq], 0, 255, "MAPQ")));
    out.put<std::uint32_t>(0);
    out.put(flag);
    out.put(static_cast<std::uint32_t>(length));
    out.put(fields[kRnext] == "=" ? reference : reference_id(fields[kRnext], kRnext));
    out.put(static_cast<std::int32_t>(parse_integer(fields[kPnext], 0, kInt32Max, "PNEXT") - 1));
    out.put(static_cast<std::int32_t>(parse_integer(fields[kTlen], kInt32Min, kInt32Max, "TLEN")));
    out.append(as_bytes(name));
    out.push(0);

    std::size_t aligned = 0;
    const std::size_t operations = append_cigar(fields[kCigar], aligned, out);
    if (operations > 0 && length > 0 && aligned != length && (flag & columns::kUnmapped) == 0) {
        refuse("SEQ has " + std::to_string(length) + " bases, but the CIGAR covers " + std::to_string(aligned));
    }
    append_bases(as_bytes(fields[kSeq]).first(length), out);
    append_qualities(fields[kQual], length, out);
    for (std::string_view rest = fields[kTags]; !rest.empty();) {
        const std::string_view tag = take_until(rest, '\t');
        append_tag(tag, out);
        met_floats_ |= tag[3] == 'f' || tag[3] == 'd' || (tag[3] == 'B' && tag[5] == 'f' && tag.size() > 6);
    }
    finish_record(start, operations, out);
}

void check_shape(const SamFields& fields) {
    constexpr std::int64_t kAny = std::numeric_limits<std::int64_t>::max();
    parse_integer(fields[kFlag], 0, 0xffff, "FLAG");
    parse_integer(fields[kPos], 0, kAny, "POS");
    parse_integer(fields[kMapq], 0, 255, "MAPQ");
    parse_integer(fields[kPnext], 0, kAny, "PNEXT");
    parse_integer(fields[kTlen], -kAny, kAny, "TLEN");
    count_bases(fields);
}

}  // namespace ransack::alignment
