#include "plugin/formats/bam/index_builder.hpp"

#include <algorithm>
#include <new>

#include "columns/record.hpp"
#include "plugin/files/memory_file.hpp"
#include "plugin/formats/bgzf/block.hpp"

namespace ransack::alignment {
namespace {

constexpr int kLeafShift = 14;

std::int64_t reach(int levels) { return std::int64_t{1} << (kLeafShift + 3 * levels); }

[[noreturn]] void refuse(std::uint64_t record, const char* cause) {
    throw Error(ErrorKind::invalid_argument, "cannot index record " + std::to_string(record) + ": " + cause);
}

}  // namespace

void refuse_unsorted(std::uint64_t record) { refuse(record, "the records are not sorted by position"); }

IndexBuilder::IndexBuilder(const Header& header)
    : references_(static_cast<int>(header.references().size())), stream_bytes_(header.bytes().size()) {
    // A read may hang over its reference's end. Six levels reach past BAM's last position.
    constexpr std::int64_t kOverhang = 256;
    const auto too_long = [&](const Reference& reference) { return reference.length + kOverhang > reach(levels_); };
    if (std::ranges::any_of(header.references(), too_long)) {
        format_ = HTS_FMT_CSI;
        ++levels_;
    }
    unplaced_.push_back({stream_bytes_, 0, 0, 0, false});
}

void IndexBuilder::add_records(ByteView records) {
    for (std::size_t at = 0; at < records.size();) {
        const columns::Record record(&records[at]);
        record.fetch_ahead();
        at += record.size();
        const bool mapped = (record.flag() & columns::kUnmapped) == 0;
        unplaced_.push_back({stream_bytes_ + at, record.end(), record.ref(), record.pos(), mapped});
    }
    stream_bytes_ += records.size();
}

// What ends with a block is placed at the start of the next, where a reader would stand.
void IndexBuilder::add_block(std::size_t data_bytes, std::size_t block_bytes) {
    if (data_bytes > 0) place(data_bytes_ + data_bytes - 1, file_bytes_);
    data_bytes_ += data_bytes;
    file_bytes_ += block_bytes;
    if (data_bytes > 0) data_end_ = file_bytes_;
    place(data_bytes_, file_bytes_);
}

void IndexBuilder::add_blocks(ByteView whole_blocks) {
    while (const auto block = BgzfBlock::find(whole_blocks)) {
        add_block(block->data_bytes(), block->bytes.size());
        whole_blocks = whole_blocks.subspan(block->bytes.size());
    }
}

// For the block at `block_offset`, whose data starts at data_bytes_.
void IndexBuilder::place(std::uint64_t through, std::uint64_t block_offset) {
    for (; !unplaced_.empty() && unplaced_.front().stream_end <= through; unplaced_.pop_front()) {
        const std::uint64_t offset = block_offset << 16 | (unplaced_.front().stream_end - data_bytes_);
        if (index_) {
            push(unplaced_.front(), offset);
            continue;
        }
        index_.reset(hts_idx_init(references_, format_, offset, kLeafShift, levels_));
        if (!index_) throw std::bad_alloc();
    }
}

void IndexBuilder::push(const Entry& entry, std::uint64_t virtual_offset) {
    ++records_;
    if (hts_idx_push(index_.get(), entry.reference, entry.position, entry.end, virtual_offset, entry.mapped) == 0)
        return;
    take_htslib_errors();
    if (entry.reference >= 0 && entry.end > reach(levels_))
        refuse(records_, "it lies far past the end of its reference");
    refuse_unsorted(records_);
}

void IndexBuilder::write(Sink& out) {
    if (hts_idx_finish(index_.get(), data_end_ << 16) != 0) throw std::bad_alloc();
    const MemoryFile file;
    if (hts_idx_save_as(index_.get(), "", file.path().c_str(), format_) != 0) {
        throw Error(ErrorKind::io, "cannot make the index: " + take_htslib_errors());
    }
    file.copy_to(out);
}

}  // namespace ransack::alignment
