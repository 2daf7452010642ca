#include "archive/index/index.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "archive/frames/section.hpp"
#include "base/byte_reader.hpp"
#include "base/fail.hpp"

namespace ransack::archive {
namespace {

enum ExtentBit : std::uint8_t { kPlacedBit = 1, kUnplacedBit = 2, kAnotherPageBit = 4 };

// Sums of offsets and of positions that are each below these cannot overflow.
constexpr std::uint64_t kMaxOffset = std::uint64_t{1} << 62;
constexpr std::uint64_t kMaxPosition = std::uint64_t{1} << 48;

void put_extent(const Extent& extent, bool another_page, Buffer& out) {
    out.push((extent.placed ? kPlacedBit : 0) | (extent.unplaced ? kUnplacedBit : 0) |
             (another_page ? kAnotherPageBit : 0));
    if (!extent.placed) return;
    out.put_varint(extent.first_reference);
    out.put_varint(extent.last_reference - extent.first_reference);
    out.put_varint(zigzag(extent.begin));
    out.put_varint(zigzag(extent.end - extent.begin));
}

Extent get_extent(ByteReader& in, std::uint64_t bits, std::uint32_t references) {
    Extent extent{.unplaced = (bits & kUnplacedBit) != 0, .placed = (bits & kPlacedBit) != 0};
    if (!extent.placed) return extent;
    if (references == 0) fail_corrupt("a page is placed on no reference");
    extent.first_reference = static_cast<std::int32_t>(in.varint_up_to(references - 1));
    extent.last_reference = extent.first_reference + in.varint_up_to(references - 1 - extent.first_reference);
    extent.begin = static_cast<std::int32_t>(unzigzag(in.varint_up_to(std::numeric_limits<std::uint32_t>::max())));
    extent.end = extent.begin + unzigzag(in.varint_up_to(kMaxPosition));
    return extent;
}

std::uint16_t index_flags(bool grouped, std::int64_t reach) {
    return (grouped ? kGroupedFlag : 0) | (reach > kBaiReach ? kFarReachFlag : 0);
}

bool used(const Tally& tally) { return tally.bytes != 0; }

}  // namespace

void IndexBuilder::add(const FrameHead& head, std::uint64_t offset, std::size_t number, std::size_t pages,
                       const PageSummary& summary) {
    if (number == 0) slices_.put_varint(offset - std::exchange(last_offset_, offset));
    slices_.put_varint(summary.raw_bytes);
    if (number == 0) slices_.put(head.seal);
    put_extent(summary.extent, number + 1 < pages, slices_);

    const bool continues = last_reference_ != Region::kUnplaced && last_reference_ == summary.tallies[0].reference;
    rising_ = rising_ && summary.rising && !(continues && summary.first_position < last_position_);
    last_reference_ = summary.last_reference;
    last_position_ = summary.last_position;
    reach_ = std::max(reach_, summary.reach);

    if (summary.extent.last_reference + std::size_t{2} > tallies_.size()) {
        tallies_.resize(summary.extent.last_reference + std::size_t{2});
    }
    for (const Tally& part : summary.tallies) {
        Tally& whole = tallies_[part.reference + 1];
        if (!used(whole)) whole.first_byte = record_bytes_ + part.first_byte;
        whole.reference = part.reference;
        whole.counts.mapped += part.counts.mapped;
        whole.counts.unmapped += part.counts.unmapped;
        whole.bytes += part.bytes;
        whole.end_byte = std::max(whole.end_byte, record_bytes_ + part.end_byte);
    }
    record_bytes_ += summary.raw_bytes;
}

std::uint16_t IndexBuilder::flags() const { return index_flags(grouped(), reach_); }

bool IndexBuilder::grouped() const {
    const auto together = [&](const Tally& tally) {
        if (used(tally) && tally.reference == Region::kUnplaced && tally.end_byte != record_bytes_) return false;
        return tally.end_byte - tally.first_byte == tally.bytes;
    };
    return rising_ && std::all_of(tallies_.begin(), tallies_.end(), together);
}

bool IndexBuilder::in_header_order() const {
    std::uint64_t end = 0;
    for (const Tally& tally : tallies_) {
        if (!used(tally) || tally.reference == Region::kUnplaced) continue;
        if (tally.first_byte != std::exchange(end, tally.end_byte)) return false;
    }
    return true;
}

Buffer IndexBuilder::finish(std::uint64_t offset) const {
    const bool with_bytes = grouped();
    Buffer out;
    out.push(with_bytes ? (in_header_order() ? Index::kSorted : Index::kGrouped) : Index::kUnsorted);
    out.put_varint(reach_);
    out.append(slices_.view());
    out.put_varint(offset - last_offset_);
    out.put_varint(std::count_if(tallies_.begin(), tallies_.end(), used));
    std::int32_t next = Region::kUnplaced;
    std::uint64_t end = 0;
    for (const Tally& tally : tallies_) {
        if (!used(tally)) continue;
        out.put_varint(tally.reference - std::exchange(next, tally.reference + 1));
        out.put_varint(tally.counts.mapped);
        out.put_varint(tally.counts.unmapped);
        if (!with_bytes) continue;
        out.put_varint(zigzag(static_cast<std::int64_t>(tally.first_byte - std::exchange(end, tally.end_byte))));
        out.put_varint(tally.bytes);
    }
    return out;
}

void encode_index(ByteView raw, Buffer& out) {
    const std::size_t start = out.size();
    put_section(raw, out);
    out.put<std::uint64_t>(kHeadBytes + out.size() - start + kFooterBytes);
}

Index::Index(const FrameHead& head, ByteView body) : head_(head) {
    ByteReader stored(body, "its body");
    const Buffer raw = Section(stored, head.raw_bytes).decode();
    if (stored.get<std::uint64_t>() != head.frame_bytes() || !stored.done()) fail_corrupt("its footer");
    if (raw.size() != head.raw_bytes || checksum(raw.view()) != head.raw_checksum) {
        fail_corrupt("the decoded index does not match its checksum");
    }

    ByteReader in(raw.view(), "its entries");
    order_ = static_cast<Order>(in.varint_up_to(kSorted));
    reach_ = static_cast<std::int64_t>(in.varint_up_to(kMaxPosition));
    if (head.version >= 2 && head.flags != flags()) fail_corrupt("its flags");
    // Enough for most, so that a large index is not moved as it grows. What stays unused is never touched.
    constexpr std::size_t kUsualEntryBytes = 6;
    pages_.reserve(std::min<std::uint64_t>(head.records_before, raw.size() / kUsualEntryBytes));
    prefer_huge_pages(pages_.data(), pages_.capacity() * sizeof(PageEntry));
    while (slices_.size() < head.slices_before) read_slice(in);
    offset_ += in.varint_up_to(kMaxOffset - offset_);
    entry_bytes_ = raw.size() - in.remaining();
    entry_checksum_ = checksum(raw.view().first(entry_bytes_));
    stored_tallies_.append(in.rest());
}

void Index::read_slice(ByteReader& in) {
    SliceEntry slice;
    slice.offset = offset_ += in.varint_up_to(kMaxOffset - offset_);
    slice.first_page = pages_.size();
    for (std::uint64_t bits = kAnotherPageBit; (bits & kAnotherPageBit) != 0;) {
        PageEntry& page = pages_.emplace_back();
        page.slice = static_cast<std::uint32_t>(slices_.size());
        page.raw_bytes = in.varint_up_to(kMaxSliceBytes);
        if (page.raw_bytes == 0) fail_corrupt("a page is empty");
        page.first_byte = std::exchange(record_bytes_, record_bytes_ + page.raw_bytes);
        if (pages_.size() == slice.first_page + 1) slice.seal = in.get<std::uint64_t>();
        bits = in.varint_up_to(kPlacedBit | kUnplacedBit | (head_.version >= 2 ? kAnotherPageBit : 0));
        page.extent = get_extent(in, bits, head_.references);
        slice.extent.include(page.extent);
    }
    slice.end_page = pages_.size();
    slices_.push_back(slice);
}

std::uint16_t Index::flags() const { return index_flags(grouped(), reach_); }

bool Index::matches(ByteView rebuilt) const {
    if (rebuilt.size() < entry_bytes_ || checksum(rebuilt.first(entry_bytes_)) != entry_checksum_) return false;
    const ByteView tallies = rebuilt.subspan(entry_bytes_);
    return tallies.size() <= stored_tallies_.size() &&
           std::ranges::equal(tallies, stored_tallies_.view().first(tallies.size()));
}

// Bytes after the last tally are left for later releases to use.
const std::vector<Tally>& Index::tallies() {
    if (tallies_) return *tallies_;
    ByteReader in(stored_tallies_.view(), "the index's counts");
    std::vector<Tally> tallies;
    std::int64_t next = Region::kUnplaced;
    std::uint64_t end = 0;
    for (std::uint64_t left = in.varint(); left > 0; --left) {
        const std::int64_t reference = next + static_cast<std::int64_t>(in.varint_up_to(head_.references));
        if (reference >= head_.references) fail_corrupt("the index counts records on no reference");
        next = reference + 1;
        Tally& tally = tallies.emplace_back();
        tally.reference = static_cast<std::int32_t>(reference);
        tally.counts.mapped = in.varint_up_to(head_.records_before);
        tally.counts.unmapped = in.varint_up_to(head_.records_before);
        if (!grouped()) continue;
        tally.first_byte = end + unzigzag(in.varint());
        if (tally.first_byte >= record_bytes_) fail_corrupt("the index places a reference outside the records");
        tally.bytes = in.varint_up_to(record_bytes_ - tally.first_byte);
        tally.end_byte = end = tally.first_byte + tally.bytes;
    }
    return tallies_.emplace(std::move(tallies));
}

}  // namespace ransack::archive
