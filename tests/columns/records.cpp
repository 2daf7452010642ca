#include "columns/records.hpp"

#include <string_view>

namespace ransack::test {
namespace {

constexpr std::string_view kOps = "MIDNSHP=XB??????";

template <class Out>
void put(Out& out, std::uint64_t value, unsigned bytes) {
    for (unsigned byte = 0; byte < bytes; ++byte)
        out.push_back(static_cast<typename Out::value_type>(value >> 8 * byte));
}

unsigned size_of(char type) {
    return type == 'A' || type == 'c' || type == 'C' ? 1 : type == 's' || type == 'S' ? 2 : 4;
}

int bin_of(std::int64_t first, std::int64_t last) {
    for (int level = 5; level > 0; --level) {
        const int shift = 29 - 3 * level;
        if (first >> shift == last >> shift) return static_cast<int>(((1 << 3 * level) - 1) / 7 + (first >> shift));
    }
    return 0;
}

void append_record(const Alignment& read, Bytes& out) {
    const std::size_t length = read.bases.size();
    put(out, 33 + read.name.size() + 4 * read.cigar.size() + (length + 1) / 2 + length + read.tags.size(), 4);
    put(out, read.ref, 4);
    put(out, read.pos, 4);
    put(out, read.name.size() + 1, 1);
    put(out, read.mapq, 1);
    put(out,
        read.bin >= 0 ? read.bin : bin_of(read.pos, std::max<std::int64_t>(read.pos, std::int64_t{read.end()} - 1)), 2);
    put(out, read.cigar.size(), 2);
    put(out, read.flag, 2);
    for (const std::int64_t field : {static_cast<std::int64_t>(length), std::int64_t{read.mate_ref},
                                     std::int64_t{read.mate_pos}, std::int64_t{read.size}}) {
        put(out, field, 4);
    }
    out.insert(out.end(), read.name.begin(), read.name.end());
    out.push_back(0);
    for (const std::uint32_t op : read.cigar) put(out, op, 4);
    const auto code = [&](std::size_t at) {
        return at < length ? std::string_view("=ACMGRSVTWYHKDBN").find(read.bases[at]) : read.pad;
    };
    for (std::size_t at = 0; at < length; at += 2) put(out, code(at) << 4 | code(at + 1), 1);
    for (std::size_t at = 0; at < length; ++at) put(out, at < read.qualities.size() ? read.qualities[at] : 0xff, 1);
    out.insert(out.end(), read.tags.begin(), read.tags.end());
}

}  // namespace

std::string Dice::letters(std::size_t count, const std::string& alphabet) {
    std::string text(count, ' ');
    for (char& letter : text) letter = alphabet[below(alphabet.size())];
    return text;
}

void Alignment::op(std::uint32_t length, char letter) {
    const auto code = static_cast<std::uint32_t>(kOps.find(letter));
    if (!cigar.empty() && (cigar.back() & 15) == code) {
        cigar.back() += length << 4;
    } else {
        cigar.push_back(length << 4 | code);
    }
}

std::int32_t Alignment::end() const {
    auto at = static_cast<std::uint32_t>(pos);
    for (const std::uint32_t op : cigar)
        at += std::string_view("MDN=X").find(kOps[op & 15]) != std::string_view::npos ? op >> 4 : 0;
    return static_cast<std::int32_t>(at);
}

std::string Alignment::cigar_text() const {
    std::string printed;
    for (const std::uint32_t op : cigar) printed.append(std::to_string(op >> 4)).push_back(kOps[op & 15]);
    return printed.empty() ? "*" : printed;
}

void Alignment::number(const char* key, std::int64_t value, char type) {
    if (type == 0 && value < 0) type = value >= -128 ? 'c' : value >= -32768 ? 's' : 'i';
    if (type == 0) type = value < 256 ? 'C' : value < 65536 ? 'S' : 'I';
    tags.append(key).push_back(type);
    put(tags, value, size_of(type));
}

void Alignment::text(const char* key, const std::string& value, char type) {
    tags.append(key).append(1, type).append(value).push_back('\0');
}

void Alignment::array(const char* key, char subtype, const std::vector<std::uint32_t>& elements) {
    tags.append(key).append("B").push_back(subtype);
    put(tags, elements.size(), 4);
    for (const std::uint32_t element : elements) put(tags, element, size_of(subtype));
}

Bytes bam_bytes(const std::vector<Alignment>& alignments) {
    Bytes bytes;
    for (const Alignment& read : alignments) append_record(read, bytes);
    return bytes;
}

std::string reverse_complement(const std::string& bases) {
    std::string other(bases.rbegin(), bases.rend());
    for (char& base : other) base = "TGCAN"[std::min<std::size_t>(std::string_view("ACGT").find(base), 4)];
    return other;
}

}  // namespace ransack::test
