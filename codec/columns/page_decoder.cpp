#include <zstd.h>

#include <algorithm>
#include <array>
#include <new>
#include <optional>
#include <utility>

#include "columns/assemble.hpp"
#include "columns/record.hpp"
#include "columns/slice.hpp"
#include "columns/table.hpp"
#include "columns/tags/column.hpp"

namespace ransack::columns {
namespace {

// A group's part of a page. It is copied only if one of its columns is wanted.
struct Group {
    ByteView plain;
    ByteView stack;
    std::optional<StackReader> reader;
};

// Decodes each column when it is first needed.
class LazyReads final : public Reads {
public:
    // `lists` is null unless the slice is paged.
    LazyReads(Arena& keep_arena, Arena& scratch_arena, ZSTD_DCtx* zstd, const Directory& directory, SharedLists* lists,
              const StoredPage& page)
        : Reads(keep_arena, scratch_arena, Cuts(page.records)),
          zstd_(zstd),
          columns_(directory.columns),
          lists_(lists),
          budget_(page.raw_bytes),
          busy_(columns_.size()) {
        tags.resize(columns_.size() - kFixedColumns);
        ByteReader in(page.bytes, "a page");
        for (std::size_t place = 0; place < columns_.size(); ++place) {
            if (place >= kFixedColumns) tags[place - kFixedColumns].key = columns_[place].key;
            if (!columns_[place].starts_group) {
                groups_[place] = place == 0 ? nullptr : groups_[place - 1];
                continue;
            }
            const std::uint64_t plain = in.varint();
            const std::uint64_t words = in.varint_up_to(page.bytes.size());
            groups_[place] = new (keep.array<Group>(1).data()) Group{in.take(plain), in.take(2 * words), {}};
        }
        if (!in.done()) fail_corrupt("a page has bytes left over");
    }

    void need(ColumnId column) override { decode(static_cast<std::size_t>(column)); }

    TagColumn& tag(std::size_t column) override {
        if (column >= tags.size()) fail_corrupt("a column depends on a tag that is not there");
        need(ColumnId::layout);
        decode(kFixedColumns + column);
        return tags[column];
    }

private:
    static constexpr std::size_t kMaxColumns = kFixedColumns + kMaxTagColumns + 1;

    // A column may need only those before it, which rules out cycles. QUAL may also need QNAME, which
    // then may need only those before QUAL.
    void decode(std::size_t place) {
        const bool lanes =
            busy_ == static_cast<std::size_t>(ColumnId::qual) && place == static_cast<std::size_t>(ColumnId::name);
        if (place >= busy_ && !lanes) fail_corrupt("a column depends on a later one");
        if (done_[place]) return;
        const std::size_t outer = std::exchange(busy_, std::min(place, busy_));
        const ColumnEntry& column = columns_[place];
        Group* const group = groups_[place];
        if (group != nullptr && column.starts_group) group->reader.emplace(keep, group->plain, group->stack);
        if (group != nullptr && !column.starts_group) decode(place - 1);
        StackReader* const stack = group != nullptr && group->reader ? &*group->reader : nullptr;

        const Arena::Scope scope(scratch);
        Reader reader{keep, scratch, {column.payload, "a column"}, zstd_, budget_, stack, lists_, column.model};
        if (column.id == ColumnId::tag) need(ColumnId::layout);
        column.id == ColumnId::tag ? get_tag(reader, *this, place - kFixedColumns)
                                   : kind_of(column.id).get(reader, *this);
        if (!reader.in.done()) fail_corrupt("a column has bytes left over");
        if (stack != nullptr && groups_[place + 1] != group) stack->finish();
        done_[place] = true;
        busy_ = outer;
    }

    ZSTD_DCtx* zstd_;
    std::span<const ColumnEntry> columns_;
    SharedLists* lists_;
    Budget budget_;
    std::array<Group*, kMaxColumns + 1> groups_{};
    std::array<bool, kMaxColumns> done_{};
    std::size_t busy_;  // the column being decoded
};

}  // namespace

struct PageDecoder::State {
    Arena keep;
    Arena scratch;
    std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> zstd{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

PageDecoder::PageDecoder() : state_(std::make_unique<State>()) {
    if (!state_->zstd) throw std::bad_alloc();
}

PageDecoder::~PageDecoder() = default;

void PageDecoder::decode(SharedPart& shared, const StoredPage& page, const Selection& selection, Buffer& records,
                         reference::Finder* finder) {
    if (page.records == 0 || page.records > page.raw_bytes / Record::kFixedBytes) {
        fail_corrupt("a page has no records, or more than bytes for them");
    }
    state_->keep.reset();
    LazyReads reads(state_->keep, state_->scratch, state_->zstd.get(), shared.directory_,
                    shared.paged_ ? &shared.lists_ : nullptr, page);
    reads.finder = finder;
    assemble_records(reads, selection, page.raw_bytes, records);

    // Checksums do not stop a forged page, and callers index their tables by these references.
    std::uint32_t greatest = 0;
    for (const std::uint32_t ref : reads.ref) greatest = std::max(greatest, ref + 1);
    if (greatest > page.references) fail_corrupt("a record is on no reference of the header");
}

}  // namespace ransack::columns
