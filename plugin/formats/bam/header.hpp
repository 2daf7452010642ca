// A BAM header: the stream from its magic number up to its first record.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/buffer.hpp"
#include "ransack/archive.hpp"

namespace ransack::alignment {

class SamText;

class Header {
public:
    // Borrows the archive, which decodes the text only when it is first asked for.
    explicit Header(ArchiveReader& archive);

    // Takes the header off the front of an uncompressed BAM stream.
    static Header read(Source& stream);

    // From the header of `file`, perhaps with lines added. Errors give the line's number. Its table of names is built.
    static Header from_sam(std::string_view text, const SamText& file);

    [[nodiscard]] ByteView bytes() const { return archive_ != nullptr ? archive_->header() : bytes_.view(); }
    [[nodiscard]] std::string_view text() const { return archive_ != nullptr ? archive_->header_text() : text_; }
    [[nodiscard]] const std::vector<Reference>& references() const { return references_; }

    // As `samtools view -H --no-PG` prints it.
    [[nodiscard]] std::string sam_text() const;

    // The first call builds a table, and must not overlap another.
    [[nodiscard]] std::optional<std::int32_t> find(std::string_view name) const;

private:
    explicit Header(Buffer bytes);
    std::int32_t& slot_of(std::string_view name) const;

    ArchiveReader* archive_ = nullptr;
    Buffer bytes_;
    std::string_view text_;
    std::vector<Reference> references_;
    mutable std::vector<std::int32_t> ids_;  // by the hash of the name, with linear probing; -1 where free
};

// Starts a BAM header in an empty buffer, for `references` calls of append_reference() to complete.
void begin_bam_header(std::string_view text, std::size_t references, Buffer& out);
void append_reference(const Reference& reference, Buffer& out);

// The value of a header line's field, such as "SN".
std::optional<std::string_view> header_field(std::string_view line, std::string_view key);

bool has_sq_lines(std::string_view text);
std::string sq_line(const Reference& reference);

}  // namespace ransack::alignment
