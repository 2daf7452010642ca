#include "archive/frames/frame.hpp"

#include <algorithm>

#include "base/endian.hpp"
#include "base/fail.hpp"
#include "columns/record.hpp"
#include "kernels/records.hpp"
#include "ransack/limits.hpp"

namespace ransack::archive {
namespace {

constexpr std::size_t kSealedBytes = offsetof(FrameHead, seal);

std::size_t raw_limit(std::uint8_t kind) {
    if (kind == kSliceFrame) return kMaxSliceBytes;
    return kind == kHeaderFrame ? kMaxHeaderBytes : kMaxIndexBytes;
}

void check_size(std::uint64_t bytes, std::uint64_t limit) {
    if (bytes <= limit) return;
    fail_too_large("it declares " + std::to_string(bytes) + " bytes, and the limit is " + std::to_string(limit));
}

}  // namespace

std::uint64_t checksum(ByteView bytes) {
    return kernels::active<kernels::RecordLoops>().checksum(bytes.data(), bytes.size());
}

void seal_head(FrameHead& head, std::uint8_t* to) {
    store(to, head);
    head.seal = checksum({to, kSealedBytes});
    store(to + kSealedBytes, head.seal);
}

std::optional<FrameHead> unseal_head(const std::uint8_t* from) {
    const auto head = load<FrameHead>(from);
    if (head.marker != kMarker || head.seal != checksum({from, kSealedBytes})) return std::nullopt;
    return head;
}

void check_head(const FrameHead& head) {
    if (head.version == 0 || head.version > kFormatVersion)
        fail_needs_newer("format version " + std::to_string(head.version));
    const unsigned known_flags = head.version >= 2 && head.kind == kIndexFrame ? kGroupedFlag | kFarReachFlag : 0;
    if ((head.flags & ~known_flags) != 0) fail_needs_newer("frame flags " + std::to_string(head.flags));
    const bool known = head.kind == kHeaderFrame || head.kind == kSliceFrame || head.kind == kIndexFrame;
    if (!known && !head.skippable()) fail_needs_newer("frame kind " + std::to_string(head.kind));
    check_size(head.body_bytes, kMaxFrameBytes);
    if (known) check_size(head.raw_bytes, raw_limit(head.kind));
    if (head.references > kMaxReferences) fail_too_large("the number of references");
    const bool plausible = head.records > 0 && head.records <= head.raw_bytes / columns::Record::kFixedBytes;
    if (head.kind == kSliceFrame ? !plausible : head.records != 0) fail_corrupt("the number of records");
}

std::size_t front_bytes(const FrameHead& head, ByteView first) {
    if (!head.paged() || first.size() < kFrontLengthBytes) return head.body_bytes;
    return std::min(head.body_bytes, load<std::uint32_t>(first.data()));
}

ByteView front_of(const FrameHead& head, ByteView body) {
    return body.first(std::min(body.size(), front_bytes(head, body)));
}

void check_stored(ByteView stored, std::uint64_t expected_checksum) {
    if (checksum(stored) != expected_checksum) fail_corrupt("the stored bytes do not match their checksum");
}

std::string describe_frame(const FrameHead& head, std::uint64_t offset) {
    const std::string at = "at byte " + std::to_string(offset);
    if (head.kind == kHeaderFrame) return "the header (" + at + ")";
    if (head.kind == kIndexFrame) return "the index (" + at + ")";
    if (head.kind != kSliceFrame) return "the frame " + at;
    return "slice " + std::to_string(head.slices_before) + " (records " + std::to_string(head.records_before + 1) +
           '-' + std::to_string(head.records_before + head.records) + ", " + at + ")";
}

}  // namespace ransack::archive
