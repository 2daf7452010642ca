#include "plugin/formats/bam/tags.hpp"

#include <htslib/hts.h>

#include <algorithm>
#include <string>

#include "base/fail.hpp"
#include "ransack/limits.hpp"

namespace ransack::alignment {
namespace {

using columns::Record;

constexpr std::size_t kMaxOperations = 0xffff;
constexpr std::size_t kOperationLimit = std::size_t{1} << 28;  // on one operation's length
constexpr std::size_t kArrayPrefixBytes = 5;                   // the elements' type and count

// Puts the stand-in "<read length>S<reference length>N" in the CIGAR's place (SAM specification, section 4.2.2).
void move_cigar_to_tag(std::size_t start, std::size_t operations, Buffer& out) {
    const Record record(out.data() + start);
    const std::size_t cigar_at = start + Record::kFixedBytes + record.name_bytes();
    const std::size_t length = record.length();
    const Bytes cigar(out.data() + cigar_at, out.data() + cigar_at + 4 * operations);
    std::size_t span = 0;
    for (std::size_t at = 0; at < cigar.size(); at += 4) {
        const auto operation = load<std::uint32_t>(&cigar[at]);
        if (columns::consumes_reference(operation & 15)) span += operation >> 4;
    }
    bool fits = record.ref() >= 0 && record.pos() >= 0 && span < kOperationLimit && length < kOperationLimit;
    for (ByteView tags = out.view().subspan(cigar_at + cigar.size() + (length + 1) / 2 + length);
         fits && !tags.empty();) {
        const auto tag = take_tag(tags);
        fits = tag && tag->name() != "CG";
    }
    if (!fits) {
        throw Error(ErrorKind::corrupt,
                    "BAM holds more than 65535 CIGAR operations only on a placed read that has no CG tag and spans "
                    "fewer than 2^28 bases");
    }
    store(out.data() + cigar_at, static_cast<std::uint32_t>(length << 4 | columns::kOpS));
    store(out.data() + cigar_at + 4, static_cast<std::uint32_t>(span << 4 | columns::kOpN));
    std::copy(out.data() + cigar_at + cigar.size(), out.data() + out.size(), out.data() + cigar_at + 8);
    out.resize(out.size() - cigar.size() + 8);
    out.append(as_bytes("CGBI"));
    out.put(static_cast<std::uint32_t>(operations));
    out.append(cigar);
}

}  // namespace

std::size_t tag_value_bytes(char type) {
    switch (type) {
        case 'A':
        case 'c':
        case 'C':
            return 1;
        case 's':
        case 'S':
            return 2;
        case 'i':
        case 'I':
        case 'f':
            return 4;
        case 'd':  // not in the specification, but htslib reads and writes it
            return 8;
        default:
            return 0;
    }
}

std::optional<Tag> take_tag(ByteView& tags) {
    if (tags.size() < 4) return std::nullopt;
    const auto type = static_cast<char>(tags[2]);
    const ByteView rest = tags.subspan(3);
    std::size_t size = tag_value_bytes(type);
    if (type == 'Z' || type == 'H') {
        size = as_text(rest).find('\0') + 1;  // 0 without a terminator
    } else if (type == 'B' && rest.size() >= kArrayPrefixBytes && rest[0] != 'A' && rest[0] != 'd') {
        const std::size_t width = tag_value_bytes(static_cast<char>(rest[0]));
        size = width == 0 ? 0 : kArrayPrefixBytes + width * load<std::uint32_t>(&rest[1]);
    }
    if (size == 0 || size > rest.size()) return std::nullopt;
    const Tag tag{tags.first(3 + size)};
    tags = rest.subspan(size);
    return tag;
}

Cigar real_cigar(const Record& record) {
    const Cigar stated{{record.cigar(), 4 * record.cigar_count()}};
    if (record.cigar_count() == 0 || record.cigar_at(0) != (record.length() << 4 | columns::kOpS) || record.ref() < 0 ||
        record.pos() < 0) {
        return stated;
    }
    for (ByteView tags = record.tags(); !tags.empty();) {
        const auto tag = take_tag(tags);
        if (!tag) break;
        if (tag->name() != "CG") continue;
        if (tag->type() != 'B' || (tag->value()[0] != 'I' && tag->value()[0] != 'i')) break;
        const ByteView operations = tag->value().subspan(kArrayPrefixBytes);
        return operations.size() < stated.operations.size() ? stated : Cigar{operations, tag->bytes.data()};
    }
    return stated;
}

void finish_record(std::size_t start, std::size_t operations, Buffer& out) {
    if (operations > kMaxOperations) {
        move_cigar_to_tag(start, operations, out);
        operations = 2;
    }
    const std::size_t size = out.size() - start;
    if (size > kMaxRecordBytes) fail_too_large("a record takes at most " + std::to_string(kMaxRecordBytes) + " bytes");
    std::uint8_t* bytes = out.data() + start;
    store(bytes, static_cast<std::uint32_t>(size - 4));
    store(bytes + 16, static_cast<std::uint16_t>(operations));
    const Record record(bytes);
    store(bytes + 14, static_cast<std::uint16_t>(hts_reg2bin(record.pos(), record.end(), 14, 5)));
}

}  // namespace ransack::alignment
