#include "archive/header/bam_header.hpp"

#include <string>
#include <utility>

#include "base/byte_reader.hpp"
#include "base/fail.hpp"
#include "ransack/limits.hpp"

namespace ransack::archive {
namespace {

void check_limit(std::uint64_t bytes) {
    if (bytes <= kMaxHeaderBytes) return;
    fail_too_large("the BAM header takes at least " + std::to_string(bytes) + " bytes, and the limit is " +
                   std::to_string(kMaxHeaderBytes));
}

}  // namespace

bool HeaderScanner::scan(ByteView stream) {
    constexpr std::uint64_t kShortestReference = 9;
    if (at_ == 0) {
        if (!kBamMagic.starts_with(text_of(stream).substr(0, kBamMagic.size()))) {
            fail_corrupt("the stream is not uncompressed BAM");
        }
        if (stream.size() < 8) return false;
        const std::uint64_t list = std::uint64_t{12} + load<std::uint32_t>(&stream[4]);
        check_limit(list);
        if (stream.size() < list) return false;
        references_ = load<std::uint32_t>(&stream[list - 4]);
        check_limit(list + kShortestReference * references_);
        at_ = list;
    }
    for (; scanned_ < references_; ++scanned_) {
        if (stream.size() < at_ + 4) return false;
        const std::uint64_t name_bytes = load<std::uint32_t>(&stream[at_]);
        if (name_bytes == 0) fail_corrupt("reference " + std::to_string(scanned_) + " of the BAM header has no name");
        check_limit(at_ + 8 + name_bytes);
        if (stream.size() < at_ + 8 + name_bytes) return false;
        at_ += 8 + name_bytes;
    }
    return true;
}

std::string_view header_text(ByteView header) { return text_of(header.subspan(8, load<std::uint32_t>(&header[4]))); }

HeaderParts split_header(ByteView header) {
    HeaderParts parts;
    parts.text = header_text(header);
    ByteReader in(header.subspan(8 + parts.text.size()), "the BAM header");
    const auto count = in.get<std::uint32_t>();
    Buffer names;
    Buffer lengths;
    for (std::uint32_t id = 0; id < count; ++id) {
        const std::string_view field = text_of(in.take(in.get<std::uint32_t>()));
        const std::string_view name = field.substr(0, field.find('\0'));
        parts.regular = parts.regular && name.size() + 1 == field.size();
        names.append(bytes_of(name));
        names.push(0);
        lengths.put_varint(in.get<std::uint32_t>());
    }
    parts.references = References(std::move(names), lengths.view(), count);
    return parts;
}

}  // namespace ransack::archive
