#include "plugin/formats/cram/checker.hpp"

#include <libdeflate.h>

#include <bit>
#include <string>

#include "base/fail.hpp"
#include "cram/integers.hpp"
#include "plugin/files/sources.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/detect.hpp"
#include "ransack/block.hpp"

namespace ransack::alignment {
namespace {

constexpr std::size_t kDefinitionBytes = 26;
constexpr std::size_t kMajorVersionAt = 4;
constexpr std::size_t kCrcBytes = 4;
constexpr std::size_t kUncheckedPieceBytes = std::size_t{1} << 20;

// The end marker is an empty container at the position that spells "EOF".
constexpr std::uint32_t kEndPosition = 0x454f46;

bool ends_in_its_crc(ByteView bytes) {
    const std::size_t size = bytes.size() - kCrcBytes;
    return libdeflate_crc32(0, bytes.data(), size) == load<std::uint32_t>(&bytes[size]);
}

class CheckedCram final : public PieceSource {
public:
    explicit CheckedCram(Source& source) : source_(source) {}

private:
    bool next_piece(ByteView& piece) override {
        offset_ += bytes_.size();
        bytes_.clear();
        if (offset_ == 0) {
            take(kDefinitionBytes);
            checked_ = bytes_[kMajorVersionAt] == 3;
        } else if (!checked_) {
            append_from(source_, kUncheckedPieceBytes, bytes_);
        } else if (append_from(source_, 1, bytes_) > 0) {
            read_container();
        } else if (!at_end_marker_) {
            fail_truncated("the file ends at byte " + std::to_string(offset_) +
                           " without CRAM's end-of-file marker, so it was cut short");
        }
        piece = bytes_.view();
        return !piece.empty();
    }

    [[nodiscard]] std::string place() const {
        return offset_ == 0 ? "the CRAM file's definition" : "the CRAM container at byte " + std::to_string(offset_);
    }

    ByteView take(std::size_t count) {
        if (append_from(source_, count, bytes_) < count) fail_truncated(place() + " is cut short");
        return bytes_.view().last(count);
    }

    // It starts with a one bit for each byte that follows.
    void skip_ltf8() { take(std::countl_one(take(1)[0])); }

    std::uint32_t itf8() {
        const std::size_t size = cram::itf8_size(take(1)[0]);
        take(size - 1);
        ByteReader reader(bytes_.view().last(size), "a number");
        return cram::get_itf8(reader);
    }

    // CRAM specification, section 7. Its first byte has been read.
    void read_container() {
        take(3);
        if (at_end_marker_ && as_text(bytes_.view()) == "CRAM") {
            fail_corrupt("another CRAM file starts at byte " + std::to_string(offset_) + "; " + kHowToJoin);
        }
        const auto length = load<std::uint32_t>(bytes_.data());
        const std::uint32_t reference = itf8();
        const std::uint32_t position = itf8();
        itf8();  // span
        const std::uint32_t records = itf8();
        skip_ltf8();  // records before
        skip_ltf8();  // bases
        itf8();       // blocks
        const std::uint32_t landmarks = itf8();
        if (landmarks > length) fail_corrupt(place() + " has a damaged header");
        for (std::uint32_t i = 0; i < landmarks; ++i) itf8();
        take(kCrcBytes);
        if (!ends_in_its_crc(bytes_.view())) fail_corrupt(place() + " fails its checksum");
        at_end_marker_ = reference == UINT32_MAX && position == kEndPosition && records == 0;
        check_blocks(take(length));
    }

    void check_blocks(ByteView blocks) const {
        while (!blocks.empty()) {
            const auto header = peek_block_header(blocks);
            if (!header || header->block_size > blocks.size() || !ends_in_its_crc(blocks.first(header->block_size))) {
                fail_corrupt("a block of " + place() + " fails its checksum");
            }
            if (offset_ == kDefinitionBytes) return;  // padding may follow the SAM header
            blocks = blocks.subspan(header->block_size);
        }
    }

    Source& source_;
    Buffer bytes_;
    std::uint64_t offset_ = 0;  // of bytes_
    bool checked_ = false;
    bool at_end_marker_ = false;
};

}  // namespace

std::unique_ptr<Source> open_checked_cram(Source& source) { return std::make_unique<CheckedCram>(source); }

}  // namespace ransack::alignment
