#include <zstd.h>

#include <new>
#include <utility>

#include "columns/assemble.hpp"
#include "columns/models/models.hpp"
#include "columns/record.hpp"
#include "columns/slice.hpp"
#include "columns/tags/column.hpp"
#include "columns/tags/layout.hpp"

namespace ransack::columns {
namespace {

// In the order of ColumnId.
constexpr std::array<void (*)(Reader&, Reads&), kFixedColumns> kModels = {
    get_links, get_flags, get_refs,  get_positions,    get_lengths,   get_cigars, get_mapqs,
    get_mates, get_bins,  get_bases, get_md_reference, get_qualities, get_names,  get_layouts};

// Decodes each column when it is first needed.
class LazyReads final : public Reads {
public:
    LazyReads(Arena& keep_arena, Arena& scratch_arena, ZSTD_DCtx* zstd, const Directory& directory,
              std::size_t raw_bytes)
        : Reads(keep_arena, scratch_arena, directory.records),
          zstd_(zstd),
          directory_(directory),
          budget_(raw_bytes),
          done_(directory.columns.size()),
          busy_(directory.columns.size()) {
        for (std::size_t place = kFixedColumns; place < done_.size(); ++place) {
            tags.emplace_back().key = directory.columns[place].key;
        }
    }

    void need(ColumnId column) override { decode(static_cast<std::size_t>(column)); }

    TagColumn& tag(std::size_t column) override {
        if (column >= tags.size()) fail_corrupt("a column depends on a tag that is not there");
        need(ColumnId::layout);
        decode(kFixedColumns + column);
        return tags[column];
    }

private:
    // A column may need only those before it, which rules out cycles.
    void decode(std::size_t place) {
        if (place >= busy_) fail_corrupt("a column depends on a later one");
        if (done_[place]) return;
        const std::size_t outer = std::exchange(busy_, place);
        const Arena::Scope scope(scratch);
        Reader reader{keep, scratch, {directory_.columns[place].payload, "a column"}, zstd_, budget_};
        place < kFixedColumns ? kModels[place](reader, *this) : get_tag(reader, *this, place - kFixedColumns);
        if (!reader.in.done()) fail_corrupt("a column has bytes left over");
        done_[place] = true;
        busy_ = outer;
    }

    ZSTD_DCtx* zstd_;
    const Directory& directory_;
    Budget budget_;
    std::vector<bool> done_;
    std::size_t busy_;  // the column being decoded
};

}  // namespace

struct SliceDecoder::State {
    Arena keep;
    Arena scratch;
    std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> zstd{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

SliceDecoder::SliceDecoder() : state_(std::make_unique<State>()) {
    if (!state_->zstd) throw std::bad_alloc();
}

SliceDecoder::~SliceDecoder() = default;

void SliceDecoder::decode(ByteView body, std::size_t raw_bytes, const Selection& selection, Buffer& records) {
    const Directory directory = read_directory(body);
    if (directory.records > raw_bytes / Record::kFixedBytes)
        fail_corrupt("a slice has more records than bytes for them");
    state_->keep.reset();
    LazyReads reads(state_->keep, state_->scratch, state_->zstd.get(), directory, raw_bytes);
    assemble_records(reads, selection, raw_bytes, records);
}

}  // namespace ransack::columns
