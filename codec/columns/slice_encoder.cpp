#include <zstd.h>

#include <new>
#include <utility>

#include "columns/context/precedents.hpp"
#include "columns/record.hpp"
#include "columns/slice.hpp"
#include "columns/table.hpp"
#include "columns/tags/column.hpp"
#include "columns/tags/layout.hpp"
#include "columns/values/strings.hpp"

namespace ransack::columns {
namespace {

// It overwrites up to 31 bytes after the bases.
void unpack_bases(const std::uint8_t* packed, std::size_t length, std::uint8_t* bases) {
    using Packed = std::uint8_t __attribute__((vector_size(16)));
    for (std::size_t at = 0; at < length; at += 32) {
        const auto bytes = load<Packed>(packed + at / 2);
        const Packed high = bytes >> 4;
        const Packed low = bytes & 15;
        prefetch(bases + at, 1024);
        store(bases + at, __builtin_shufflevector(high, low, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23));
        store(bases + at + 16,
              __builtin_shufflevector(high, low, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31));
    }
}

struct Totals {
    std::size_t records = 0;
    std::size_t bases = 0;
    std::size_t name_bytes = 0;
    std::size_t cigar_bytes = 0;
};

Totals survey(ByteView records) {
    Totals totals;
    for (std::size_t at = 0; at < records.size(); ++totals.records) {
        const Record record(records.data() + at);
        record.fetch_ahead();
        totals.bases += record.length();
        totals.name_bytes += record.name_bytes();
        totals.cigar_bytes += 4 * record.cigar_count();
        at += record.size();
    }
    return totals;
}

// Fills the stored members of `reads`. Each field is copied to an array of its own, so that the records are read this
// once and no later pass has to pick through them.
void split_records(ByteView records, const Totals& totals, Reads& reads, TagSplitter& tags) {
    Arena& keep = reads.keep;
    for (Numbers* column : {&reads.flag, &reads.ref, &reads.pos, &reads.length, &reads.mapq, &reads.mate_ref,
                            &reads.mate_pos, &reads.template_length, &reads.bin, &reads.quality_starts}) {
        *column = keep.array<std::uint32_t>(reads.count);
    }
    reads.bases = keep.array<std::uint8_t>(totals.bases);
    reads.qualities = keep.array<std::uint8_t>(totals.bases);
    reads.pads = keep.array<std::uint8_t>(reads.count);
    reads.names = keep.array<Text>(reads.count);
    reads.cigars = keep.array<Text>(reads.count);
    std::uint8_t* names = keep.array<std::uint8_t>(totals.name_bytes).data();
    std::uint8_t* cigars = keep.array<std::uint8_t>(totals.cigar_bytes).data();
    std::uint8_t* bases = reads.bases.data();
    std::uint8_t* qualities = reads.qualities.data();
    const auto moved = [](Text text, std::uint8_t*& to) {
        return Text(std::exchange(to, copy_wide(text, to)), text.size());
    };
    tags.start(reads);
    const std::uint8_t* next = records.data();
    for (std::uint32_t i = 0; i < reads.count; ++i) {
        const Record record(next);
        const std::size_t length = record.length();
        record.fetch_ahead();
        next += record.size();
        reads.flag[i] = record.flag();
        reads.ref[i] = static_cast<std::uint32_t>(record.ref());
        reads.pos[i] = static_cast<std::uint32_t>(record.pos());
        reads.length[i] = static_cast<std::uint32_t>(length);
        reads.mapq[i] = record.mapq();
        reads.mate_ref[i] = static_cast<std::uint32_t>(record.mate_ref());
        reads.mate_pos[i] = static_cast<std::uint32_t>(record.mate_pos());
        reads.template_length[i] = static_cast<std::uint32_t>(record.template_length());
        reads.bin[i] = record.bin();
        reads.names[i] = moved(record.name(), names);
        reads.cigars[i] = moved({record.cigar(), 4 * record.cigar_count()}, cigars);
        unpack_bases(record.packed_bases(), length, std::exchange(bases, bases + length));
        reads.pads[i] = length % 2 == 0 ? 0 : record.packed_bases()[length / 2] & 15;
        const Text own(record.qualities(), length);
        const bool missing =
            length != 0 && std::ranges::all_of(own, [](std::uint8_t quality) { return quality == 0xff; });
        reads.quality_starts[i] = missing ? kNone : static_cast<std::uint32_t>(qualities - reads.qualities.data());
        if (!missing)
            qualities = (record.flag() & kReverse) != 0 ? copy_reversed(own, qualities) : copy_wide(own, qualities);
        tags.add(i, record.tags());
    }
    tags.finish();
    reads.qualities = {reads.qualities.data(), qualities};
    reads.starts = starts_of(keep, reads.length);
}

}  // namespace

struct SliceEncoder::State {
    Arena keep;
    Arena scratch;
    TagSplitter tags;
    Buffer payloads;
    PageWriter pages;
    reference::ContigList unlisted;
    std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> zstd{ZSTD_createCCtx(), ZSTD_freeCCtx};
};

SliceEncoder::SliceEncoder() : state_(std::make_unique<State>()) {
    if (!state_->zstd) throw std::bad_alloc();
}

SliceEncoder::~SliceEncoder() = default;

void SliceEncoder::encode(ByteView records, std::span<const std::uint32_t> page_records, Buffer& shared,
                          reference::Against* against, Lead lead, MutableBytes spare) {
    State& state = *state_;
    state.keep.reset();
    state.payloads.clear();
    state.pages.start(page_records.size());
    Reads reads(state.keep, state.scratch, Cuts(starts_of(state.keep, page_records)));
    state.unlisted = {};
    reads.against = against;
    reads.unlisted = &state.unlisted;
    split_records(records, survey(records), reads, state.tags);
    state.pages.held().lend(state.tags.reads_records() ? MutableBytes() : spare);

    Directory directory{reads.count, std::vector<ColumnEntry>(kFixedColumns + reads.tags.size())};
    std::vector<std::size_t> ends;
    bool ended = true;
    for (std::size_t place = 0; place < directory.columns.size(); ++place) {
        const Arena::Scope scope(state.scratch);
        ColumnEntry& column = directory.columns[place];
        column.id = static_cast<ColumnId>(std::min(place, kFixedColumns));
        const ColumnKind& kind = kind_of(column.id);
        if (column.id == ColumnId::tag) column.key = reads.tags[place - kFixedColumns].key;
        PrecedentCursor precedents(lead.precedents, lead.leads,
                                   column.id == ColumnId::tag ? tag_name(column.key) : place);
        Writer writer{state.keep, state.scratch, state.payloads, state.zstd.get(), &state.pages, &precedents};
        state.pages.begin_column(column.page_bytes);
        if (column.id == ColumnId::tag) {
            column.raw_bytes = state.tags.raw_bytes(place - kFixedColumns);
            put_tag(writer, reads, place - kFixedColumns);
        } else {
            column.raw_bytes = kind.raw_bytes(reads);
            kind.put(writer, reads);
        }
        precedents.finish();
        // Only now, so that names can be read without the reference.
        if (column.id == ColumnId::layout && reads.borrows) reads.offer_hint(kMismatchHint);
        column.model = writer.model;
        column.methods = writer.methods;
        ends.push_back(state.payloads.size());

        // A column that takes long to decode has a group to itself, so that readers of its neighbours are spared it.
        const bool heavy =
            place >= static_cast<std::size_t>(ColumnId::qual) && state.pages.symbols() > records.size() / 16;
        column.starts_group = ended || heavy || kind.starts_group;
        state.pages.end_column(state.scratch, column.starts_group);
        ended = heavy || place + 1 == directory.columns.size();
        if (ended) state.pages.end_group(state.scratch);
    }
    for (std::size_t n = 0, start = 0; n < ends.size(); start = ends[n++]) {
        directory.columns[n].payload = state.payloads.view().subspan(start, ends[n] - start);
    }
    write_directory(directory, shared);
}

const reference::ContigList& SliceEncoder::unlisted_contigs() const { return state_->unlisted; }

ByteView SliceEncoder::page(std::size_t number) const { return state_->pages.page(number); }

}  // namespace ransack::columns
