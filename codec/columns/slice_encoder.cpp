#include <zstd.h>

#include <functional>
#include <new>

#include "columns/models/models.hpp"
#include "columns/record.hpp"
#include "columns/slice.hpp"
#include "columns/tags/column.hpp"
#include "columns/tags/layout.hpp"
#include "columns/values/strings.hpp"

namespace ransack::columns {
namespace {

// It overwrites up to 31 bytes after the bases.
void unpack_bases(const std::uint8_t* packed, std::size_t length, std::uint8_t* bases) {
    using Packed = std::uint8_t __attribute__((vector_size(16)));
    using Pairs = std::uint16_t __attribute__((vector_size(32)));
    for (std::size_t at = 0; at < length; at += 32) {
        const Pairs bytes = __builtin_convertvector(load<Packed>(packed + at / 2), Pairs);
        const Pairs pairs = (bytes >> 4 | bytes << 8) & 0x0f0f;
        std::memcpy(bases + at, &pairs, sizeof pairs);
    }
}

// Fills the stored members of `reads`, and returns each read's qualities.
Texts split_records(std::span<const Record> records, Reads& reads, TagSplitter& tags) {
    for (Numbers* column : {&reads.flag, &reads.ref, &reads.pos, &reads.length, &reads.mapq, &reads.mate_ref,
                            &reads.mate_pos, &reads.template_length, &reads.bin}) {
        *column = reads.keep.array<std::uint32_t>(reads.count);
    }
    std::ranges::transform(records, reads.length.begin(),
                           [](Record record) { return static_cast<std::uint32_t>(record.length()); });
    reads.starts = starts_of(reads.keep, reads.length);
    reads.bases = reads.keep.array<std::uint8_t>(reads.starts.back());
    reads.pads = reads.keep.array<std::uint8_t>(reads.count);
    reads.names = reads.keep.array<Text>(reads.count);
    reads.cigars = reads.keep.array<Text>(reads.count);
    const Texts qualities = reads.keep.array<Text>(reads.count);
    tags.start(reads);
    for (std::uint32_t i = 0; i < reads.count; ++i) {
        const Record record = records[i];
        const std::size_t length = record.length();
        reads.flag[i] = record.flag();
        reads.ref[i] = static_cast<std::uint32_t>(record.ref());
        reads.pos[i] = static_cast<std::uint32_t>(record.pos());
        reads.mapq[i] = record.mapq();
        reads.mate_ref[i] = static_cast<std::uint32_t>(record.mate_ref());
        reads.mate_pos[i] = static_cast<std::uint32_t>(record.mate_pos());
        reads.template_length[i] = static_cast<std::uint32_t>(record.template_length());
        reads.bin[i] = record.bin();
        reads.names[i] = record.name();
        reads.cigars[i] = {record.cigar(), 4 * record.cigar_count()};
        unpack_bases(record.packed_bases(), length, reads.bases.data() + reads.starts[i]);
        reads.pads[i] = length % 2 == 0 ? 0 : record.packed_bases()[length / 2] & 15;
        qualities[i] = {record.qualities(), length};
        tags.add(i, record.tags());
    }
    tags.finish();
    return qualities;
}

std::uint64_t bytes_in(TextView texts) {
    std::uint64_t bytes = 0;
    for (const Text text : texts) bytes += text.size();
    return bytes;
}

}  // namespace

struct SliceEncoder::State {
    Arena keep;
    Arena scratch;
    TagSplitter tags;
    std::vector<Record> records;
    Buffer payloads;
    std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> zstd{ZSTD_createCCtx(), ZSTD_freeCCtx};
};

SliceEncoder::SliceEncoder() : state_(std::make_unique<State>()) {
    if (!state_->zstd) throw std::bad_alloc();
}

SliceEncoder::~SliceEncoder() = default;

void SliceEncoder::encode(ByteView records, Buffer& out) {
    State& state = *state_;
    state.keep.reset();
    state.payloads.clear();
    state.records.clear();
    for (std::size_t at = 0; at < records.size(); at += state.records.back().size()) {
        state.records.emplace_back(records.data() + at);
    }
    Reads reads(state.keep, state.scratch, state.records.size());
    const Texts qualities = split_records(state.records, reads, state.tags);

    Directory directory{reads.count, {}};
    std::vector<std::size_t> ends;
    const auto put = [&](ColumnId id, std::uint64_t raw_bytes, const std::function<void(Writer&, Reads&)>& model) {
        const Arena::Scope scope(state.scratch);
        Writer writer{state.keep, state.scratch, state.payloads, state.zstd.get()};
        model(writer, reads);
        directory.columns.push_back({id, {}, writer.methods, raw_bytes, {}});
        ends.push_back(state.payloads.size());
    };
    const std::uint64_t count = reads.count;
    const std::uint64_t bases = reads.bases.size();
    const auto odd =
        static_cast<std::uint64_t>(std::ranges::count_if(reads.length, [](auto length) { return length % 2 != 0; }));
    put(ColumnId::links, 0, put_links);
    put(ColumnId::flag, 2 * count, put_flags);
    put(ColumnId::ref, 4 * count, put_refs);
    put(ColumnId::pos, 4 * count, put_positions);
    put(ColumnId::length, 4 * count, put_lengths);
    put(ColumnId::cigar, 2 * count + bytes_in(reads.cigars), put_cigars);
    put(ColumnId::mapq, count, put_mapqs);
    put(ColumnId::mate, 12 * count, put_mates);
    put(ColumnId::bin, 2 * count, put_bins);
    put(ColumnId::seq, (bases + odd) / 2, put_bases);
    put(ColumnId::md_reference, 0, put_md_reference);
    put(ColumnId::qual, bases, [&](Writer& writer, Reads&) { put_qualities(writer, reads, qualities); });
    put(ColumnId::name, count + bytes_in(reads.names), put_names);
    put(ColumnId::layout, 4 * count, put_layouts);
    for (std::size_t number = 0; number < reads.tags.size(); ++number) {
        put(ColumnId::tag, tag_bytes(reads.tags[number]),
            [&](Writer& writer, Reads&) { put_tag(writer, reads, number); });
        directory.columns.back().key = reads.tags[number].key;
    }
    for (std::size_t n = 0, start = 0; n < ends.size(); start = ends[n++]) {
        directory.columns[n].payload = state.payloads.view().subspan(start, ends[n] - start);
    }
    write_body(directory, out);
}

}  // namespace ransack::columns
