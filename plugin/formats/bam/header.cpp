#include "plugin/formats/bam/header.hpp"

#include <algorithm>
#include <bit>
#include <charconv>

#include "base/byte_reader.hpp"
#include "plugin/files/sources.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/sam/lines.hpp"

namespace ransack::alignment {
namespace {

constexpr std::string_view kMagic = "BAM\1";

std::string_view up_to_nul(std::string_view text) { return text.substr(0, text.find('\0')); }

void check_size(std::size_t bytes) {
    if (bytes > kMaxHeaderBytes)
        fail_too_large("the header takes more than " + std::to_string(kMaxHeaderBytes) + " bytes");
}

Reference parse_sq_line(std::string_view line, std::uint64_t number, const SamText& file) {
    const auto name = header_field(line, "SN");
    const auto length = header_field(line, "LN");
    if (!name || name->empty()) fail_at_line(file.line_in_file(number), "the @SQ line has no name (SN)");
    if (!length)
        fail_at_line(file.line_in_file(number), "the @SQ line for " + in_quotes(*name) + " has no length (LN)");
    Reference reference{*name, 0};
    const char* end = length->data() + length->size();
    const auto parsed = std::from_chars(length->data(), end, reference.length);
    if (parsed.ec != std::errc() || parsed.ptr != end) {
        fail_at_line(file.line_in_file(number),
                     "the length " + in_quotes(*length) + " is not a whole number that BAM can hold");
    }
    return reference;
}

}  // namespace

Header::Header(ArchiveReader& archive) : archive_(&archive), references_(archive.reference_count()) {
    for (std::size_t id = 0; id < references_.size(); ++id)
        references_[id] = archive.reference(static_cast<std::int32_t>(id));
}

Header::Header(Buffer bytes) : bytes_(std::move(bytes)) {
    ByteReader reader(bytes_.view(), "the BAM header");
    if (as_text(reader.take(kMagic.size())) != kMagic) fail_corrupt("the BAM header has no magic number");
    text_ = as_text(reader.take(reader.get<std::uint32_t>()));
    const std::size_t count = reader.get<std::uint32_t>();
    references_.reserve(std::min(count, reader.remaining() / 8));
    while (references_.size() < count) {
        const std::string_view name = up_to_nul(as_text(reader.take(reader.get<std::uint32_t>())));
        references_.push_back({name, reader.get<std::uint32_t>()});
    }
}

Header Header::read(Source& stream) {
    Buffer bytes;
    // Every variable part is followed by a 32-bit number.
    const auto number_after = [&](std::size_t count) {
        check_size(bytes.size() + count + 4);
        if (append_from(stream, count + 4, bytes) < count + 4) fail_truncated("the file ends inside the BAM header");
        return std::size_t{load<std::uint32_t>(bytes.data() + bytes.size() - 4)};
    };
    const std::size_t references = number_after(number_after(kMagic.size()));
    check_size(references * 8);
    for (std::size_t i = 0; i < references; ++i) number_after(number_after(0));
    return Header(std::move(bytes));
}

Header Header::from_sam(std::string_view text, const SamText& file) {
    std::vector<Reference> references;
    std::vector<std::uint64_t> line_numbers;
    std::uint64_t number = 1;
    for (std::string_view rest = text; !rest.empty(); ++number) {
        const std::string_view line = take_until(rest, '\n');
        if (!line.starts_with("@SQ")) continue;
        references.push_back(parse_sq_line(line, number, file));
        line_numbers.push_back(number);
    }
    Buffer bytes;
    begin_bam_header(text, references.size(), bytes);
    for (const Reference& reference : references) append_reference(reference, bytes);

    Header header(std::move(bytes));
    for (std::size_t id = 0; id < references.size(); ++id) {
        if (header.find(references[id].name) != static_cast<std::int32_t>(id)) {
            fail_at_line(file.line_in_file(line_numbers[id]),
                         "the reference " + in_quotes(references[id].name) + " is declared twice");
        }
    }
    return header;
}

std::string Header::sam_text() const {
    std::string text(up_to_nul(this->text()));
    if (!text.empty() && text.back() != '\n') text += '\n';
    if (!has_sq_lines(text)) {
        for (const Reference& reference : references_) text += sq_line(reference);
    }
    return text;
}

std::int32_t& Header::slot_of(std::string_view name) const {
    for (std::size_t at = std::hash<std::string_view>()(name);; ++at) {
        std::int32_t& id = ids_[at & (ids_.size() - 1)];
        if (id < 0 || references_[id].name == name) return id;
    }
}

// A flat table, because a node for each of three million names takes seconds. Of two equal names, the first wins.
std::optional<std::int32_t> Header::find(std::string_view name) const {
    if (archive_ != nullptr) return archive_->find_reference(name);
    if (references_.empty()) return std::nullopt;
    if (ids_.empty()) {
        ids_.assign(std::bit_ceil(2 * references_.size()), -1);
        for (auto id = static_cast<std::int32_t>(references_.size()); id-- > 0;) slot_of(references_[id].name) = id;
    }
    const std::int32_t id = slot_of(name);
    return id < 0 ? std::nullopt : std::optional(id);
}

void begin_bam_header(std::string_view text, std::size_t references, Buffer& out) {
    check_size(text.size() + 12);
    out.append(as_bytes(kMagic));
    out.put(static_cast<std::uint32_t>(text.size()));
    out.append(as_bytes(text));
    out.put(static_cast<std::uint32_t>(references));
}

void append_reference(const Reference& reference, Buffer& out) {
    check_size(out.size() + reference.name.size() + 9);
    out.put(static_cast<std::uint32_t>(reference.name.size() + 1));
    out.append(as_bytes(reference.name));
    out.push(0);
    out.put(reference.length);
}

std::optional<std::string_view> header_field(std::string_view line, std::string_view key) {
    while (!line.empty()) {
        const std::string_view field = take_until(line, '\t');
        if (field.starts_with(key) && field.substr(key.size()).starts_with(':')) return field.substr(key.size() + 1);
    }
    return std::nullopt;
}

bool has_sq_lines(std::string_view text) {
    return text.starts_with("@SQ\t") || text.find("\n@SQ\t") != std::string_view::npos;
}

std::string sq_line(const Reference& reference) {
    return "@SQ\tSN:" + std::string(reference.name) + "\tLN:" + std::to_string(reference.length) + "\n";
}

}  // namespace ransack::alignment
