#include "plugin/view/bam_file.hpp"

#include <atomic>

#include "base/fail.hpp"
#include "columns/record.hpp"
#include "plugin/view/blocks.hpp"

namespace ransack::view {
namespace {

using columns::Record;

std::atomic<std::uint64_t> files_opened{0};

// htslib puts the real CIGAR in place of such a one, for which it needs the CG tag and the length of SEQ.
bool has_stand_in_cigar(const Record& record) {
    return record.cigar_count() == 2 && (record.cigar_at(0) & 15) == columns::kOpS &&
           (record.cigar_at(1) & 15) == columns::kOpN;
}

// Finds where the references end, and clears those that were not decoded, since htslib checks them against the header.
// Returns false if the page must be whole after all.
bool finish_partial(Page& page, std::uint32_t fields, bool by_reference) {
    constexpr std::size_t kReferenceAt = 4;
    constexpr std::size_t kMateReferenceAt = 24;
    std::int32_t reference = 0;
    for (std::size_t at = 0; at < page.records.size();) {
        std::uint8_t* const bytes = &page.records[at];
        const Record record(bytes);
        if (has_stand_in_cigar(record)) return false;
        if ((fields & kFieldRname) == 0) store(bytes + kReferenceAt, Region::kUnplaced);
        if ((fields & kFieldRnext) == 0) store(bytes + kMateReferenceAt, Region::kUnplaced);
        if (by_reference && at > 0 && record.ref() != reference) page.ends.push_back(at);
        reference = record.ref();
        at += record.size();
    }
    page.ends.push_back(page.records.size());
    return true;
}

}  // namespace

std::size_t Page::read(const Segment& segment, std::uint64_t offset, MutableBytes into) const {
    const std::uint64_t within = offset - segment.start;
    ByteView data;
    if (ends.empty()) {
        data = records.view().subspan(segment.skip, segment.bytes);
    } else {
        const std::size_t begin = segment.ordinal == 0 ? 0 : ends[segment.ordinal - 1];
        data = records.view().subspan(begin, ends[segment.ordinal] - begin);
        if (data.size() > segment.bytes) fail_corrupt("the index and a page disagree on where a reference ends");
    }
    if (segment.padded) return read_padded(data, segment.bytes, segment.start, within, into);
    return ends.empty() ? read_framed(data, within, into) : read_spread(data, segment.bytes, within, into);
}

BamFile::BamFile(std::unique_ptr<Source> source, const std::string& fasta)
    : serial_(++files_opened),
      source_(std::move(source)),
      container_(*source_, {}),
      index_(container_.index()),
      layout_(container_.header_head().raw_bytes, index_) {
    container_.finder().prefer(fasta);
}

bool BamFile::has_index(IndexKind kind) const {
    return can_index(kind, {index_.grouped(), index_.reach() > archive::kBaiReach}, container_.references());
}

std::array<bool, 2> BamFile::peek_at_indexes(Source& source) {
    archive::Frame frame;
    archive::read_frame(source, 0, frame);
    if (frame.head.kind != archive::kHeaderFrame) fail_corrupt("the header is missing");
    archive::load_body(source, frame);
    const archive::Header header(frame.head, std::move(frame.body));
    const archive::IndexOutline outline = archive::read_index_outline(source);
    return {can_index(IndexKind::bai, outline, header.references()),
            can_index(IndexKind::csi, outline, header.references())};
}

Buffer BamFile::make_index(IndexKind kind) const {
    if (has_index(kind)) return view::make_index(kind, index_, container_.references(), layout_);
    throw Error(ErrorKind::unsupported,
                index_.grouped()
                    ? "a reference is too long for a .bai index; use the .csi"
                    : "the records are not sorted by position, so htslib cannot query them; `ransack decompress` can");
}

bool BamFile::in_records(std::uint64_t offset) const {
    return offset >= layout_.start(0) && offset < layout_.start(layout_.pages());
}

std::size_t BamFile::read_outside_records(std::uint64_t offset, MutableBytes into) const {
    if (offset >= layout_.start(0)) return read_end_block(offset - layout_.start(layout_.pages()), into);
    const std::lock_guard lock(header_mutex_);
    const ByteView header = container_.header_bytes();
    if (header.size() != container_.header_head().raw_bytes) fail_corrupt("the header's length");
    return read_framed_header(header, offset, into);
}

void BamFile::decode(Page& page) const {
    if (page.fields != kFieldAll) {
        const std::size_t segments = layout_.segments_of(page.number);
        const std::uint32_t fields = page.fields | (segments > 1 ? kFieldRname : Field{});
        Selection selection{fields & kFieldAll, {}};
        if ((fields & kFieldReadGroup) != 0) selection.tags.emplace_back("RG");
        container_.read_page(page.number, selection, page.records);
        if (finish_partial(page, fields, segments > 1)) {
            if (page.ends.size() != segments) fail_corrupt("the index and a page disagree on its references");
            return;
        }
        page.ends.clear();
    }
    container_.read_page(page.number, {}, page.records);
}

}  // namespace ransack::view
