#include "plugin/view/indexes.hpp"

#include <algorithm>
#include <bit>

#include "base/fail.hpp"
#include "plugin/view/bins.hpp"
#include "plugin/view/blocks.hpp"

namespace ransack::view {
namespace {

int bits_of(std::uint64_t value) { return static_cast<int>(std::bit_width(value)); }

std::int64_t longest(const archive::References& references) {
    std::uint32_t length = 0;
    for (std::size_t id = 0; id < references.size(); ++id) length = std::max(length, references.length(id));
    return length;
}

// A query within a leaf of a page's end decodes that page too, so narrow leaves are better. But each halving doubles
// htslib's search for a whole reference, which counts when references far outnumber pages. Its arithmetic overflows
// with more than six levels, or with leaves much wider than its own. htsjdk wraps a query that goes beyond the top bin.
Geometry csi_geometry(archive::Index& index, const archive::References& references) {
    constexpr int kUsualShift = 14;
    constexpr int kLeastShift = 10;
    constexpr int kMostDepth = 6;
    const std::size_t pages = index.pages().size();
    const int crowding = pages < 2 ? kUsualShift : bits_of(index.tallies().size() / (4 * pages));
    const int top = std::min(bits_of(std::max(index.reach(), longest(references))), kUsualShift + 3 * kMostDepth);
    const int shift = std::max(std::min(kLeastShift + crowding, kUsualShift), top - 3 * kMostDepth);
    return {shift, std::max(1, (top - shift + 2) / 3)};
}

// htslib loads some 10,000 bins in the time that a page takes to decode, and needs 80 bytes for each. So the index of a
// deep genome is coarser.
Grain csi_grain(std::size_t pages) {
    constexpr std::size_t kFinePages = 50'000;
    const std::size_t stride = 1 + pages / kFinePages;
    return {.borders = 8 * stride * stride, .stride = stride, .offset_levels = 2};
}

class IndexWriter {
public:
    IndexWriter(IndexKind kind, archive::Index& index, const archive::References& references, const Layout& layout)
        : csi_(kind == IndexKind::csi),
          index_(index),
          references_(references),
          layout_(layout),
          geometry_(csi_ ? csi_geometry(index, references) : Geometry()),
          grain_(csi_ ? csi_grain(index.pages().size()) : Grain()),
          last_position_(geometry_.width(0) - 1) {}

    Buffer write() {
        for (const char letter : std::string_view(csi_ ? "CSI\1" : "BAI\1")) out_.push(letter);
        if (csi_) {
            for (const int field : {geometry_.shift, geometry_.depth, 0}) out_.put<std::int32_t>(field);
        }
        out_.put<std::uint32_t>(index_.head().references);
        std::uint64_t unplaced = 0;
        std::int64_t next = 0;
        for (const archive::Tally& tally : index_.tallies()) {
            if (tally.reference == Region::kUnplaced) {
                unplaced = tally.counts.unmapped;
                continue;
            }
            for (; next < tally.reference; ++next) put_empty_reference();
            put_reference(tally);
            ++next;
        }
        for (; next < index_.head().references; ++next) put_empty_reference();
        out_.put(unplaced);
        return std::move(out_);
    }

private:
    // A page's extent tells where its first reference begins and where its last ends. The rest may be anywhere.
    void find_pages(const archive::Tally& tally) {
        if (tally.bytes == 0) fail_corrupt("the index gives a reference records but no bytes");
        first_page_ = layout_.page_of(tally.first_byte);
        first_offset_ = layout_.start_of(tally.first_byte);
        end_offset_ = layout_.start_of(tally.end_byte);
        spans_.resize(layout_.page_of(tally.end_byte - 1) + 1 - first_page_);
        Span span;
        for (std::size_t i = 0; i < spans_.size(); ++i) {
            const archive::Extent& extent = index_.pages()[first_page_ + i].extent;
            const std::int64_t first = extent.first_reference == tally.reference ? extent.begin : 0;
            const std::int64_t last = extent.last_reference == tally.reference ? extent.end - 1 : last_position_;
            span.first = std::clamp<std::int64_t>(first, span.first, last_position_);
            span.last = std::clamp<std::int64_t>(last, span.first, last_position_);
            span.reach = std::max(span.reach, span.last);
            spans_[i] = span;
        }
    }

    // The virtual offset of the reference's records in its page of this place, or of their end.
    void put_offset(std::size_t place) {
        std::uint64_t offset = end_offset_;
        if (place < spans_.size()) offset = place == 0 ? first_offset_ : layout_.start(first_page_ + place);
        out_.put(offset << 16);
    }

    void put_empty_reference() {
        out_.put<std::int32_t>(0);
        if (!csi_) out_.put<std::int32_t>(0);
    }

    void put_reference(const archive::Tally& tally) {
        find_pages(tally);
        const std::size_t count_at = out_.size();
        out_.put<std::int32_t>(0);
        put_summary(tally);
        std::int32_t bins = 1;
        for_each_bin(spans_, references_.length(tally.reference), geometry_, grain_, [&](const Bin& bin) {
            ++bins;
            out_.put(bin.number);
            if (csi_) put_offset(bin.first_reaching);
            out_.put<std::int32_t>(bin.runs.size());
            for (const Run& run : bin.runs) {
                put_offset(run.first);
                put_offset(run.end);
            }
        });
        store(&out_[count_at], bins);
        if (!csi_) put_linear_index();
    }

    // It comes first, since htsjdk looks for unplaced records from the offset of a CSI's last bin.
    void put_summary(const archive::Tally& tally) {
        out_.put(geometry_.summary_bin());
        if (csi_) out_.put<std::uint64_t>(0);
        out_.put<std::int32_t>(2);
        put_offset(0);
        put_offset(spans_.size());
        out_.put(tally.counts.mapped);
        out_.put(tally.counts.unmapped);
    }

    // Beyond its end, readers go by the bins alone.
    void put_linear_index() {
        const Span& last = spans_.back();
        const std::uint32_t windows = 1 + ((last.reach == last_position_ ? last.first : last.reach) >> geometry_.shift);
        out_.put(windows);
        for (std::uint32_t window = 0, place = 0; window < windows; ++window) {
            while (spans_[place].reach >> geometry_.shift < window) ++place;
            put_offset(place);
        }
    }

    const bool csi_;
    archive::Index& index_;
    const archive::References& references_;
    const Layout& layout_;
    const Geometry geometry_;
    const Grain grain_;
    const std::int64_t last_position_;
    Buffer out_;

    // Of the reference in hand.
    std::vector<Span> spans_;
    std::uint64_t first_page_ = 0;
    std::uint64_t first_offset_ = 0;
    std::uint64_t end_offset_ = 0;
};

// In place, from the back, so that a large index is not held twice.
void frame_as_bgzf(Buffer& bytes) {
    const std::size_t size = bytes.size();
    const std::size_t framed = framed_bytes(size);
    bytes.resize(framed + alignment::kBgzfEndBlock.size());
    Buffer block;
    block.resize(kBlockBytes);
    for (std::size_t number = (size + kBlockData - 1) / kBlockData; number-- > 0;) {
        const std::size_t count = read_framed(bytes.view().first(size), number * kBlockBytes, block.span());
        std::memcpy(&bytes[number * kBlockBytes], block.data(), count);
    }
    read_end_block(0, bytes.span().subspan(framed));
}

}  // namespace

bool can_index(IndexKind kind, const archive::IndexOutline& outline, const archive::References& references) {
    return outline.grouped &&
           (kind == IndexKind::csi || (!outline.far_reach && longest(references) <= archive::kBaiReach));
}

Buffer make_index(IndexKind kind, archive::Index& index, const archive::References& references, const Layout& layout) {
    Buffer bytes = IndexWriter(kind, index, references, layout).write();
    if (kind == IndexKind::csi) frame_as_bgzf(bytes);
    return bytes;
}

}  // namespace ransack::view
