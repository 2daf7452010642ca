#include "columns/models/bisulfite/conversions.hpp"

#include <algorithm>
#include <array>

#include "columns/models/models.hpp"
#include "columns/record.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

// Stored in archives.
enum Strand : std::uint8_t { kUnconverted, kCToT, kGToA };

struct Chemistry {
    std::uint8_t from;  // BAM codes
    std::uint8_t to;
    std::uint8_t partner;  // the other base of a CpG
    int toward;            // where that lies
};

constexpr std::array<Chemistry, 3> kChemistry = {{{}, {2, 8, 4, 1}, {4, 1, 2, -1}}};

// Calls visit(offset in the read, strand) for each conversion that MD shows. A tag that lies only gives wrong offsets.
template <class Visit>
void each_conversion(const Reads& reads, std::size_t i, Text md, Visit visit) {
    const std::uint8_t* const bases = reads.bases.data() + reads.starts[i];
    const Text cigar = reads.cigars[i];
    std::size_t op = 0;
    std::uint64_t aligned = 0;   // bases under M, = and X that MD has passed
    std::uint64_t covered = 0;   // and that the operations before `op` have
    std::uint64_t inserted = 0;  // the other bases of those operations
    for (const std::uint8_t *at = md.data(), *end = at + md.size(); at != end;) {
        const ScannedNumber run = scan_number(at, end);
        aligned += run.value;
        at += run.digits;
        if (at != end && *at == '^') at = std::find_if(at, end, is_digit);
        if (at == end || is_digit(*at)) continue;
        for (; covered <= aligned && op < cigar.size() / 4; ++op) {
            const std::uint32_t code = cigar_op(cigar, op);
            if (consumes_query(code & 15)) (consumes_reference(code & 15) ? covered : inserted) += code >> 4;
        }
        const std::uint64_t offset = aligned++ + inserted;
        if (offset >= reads.length[i]) return;
        const Strand strand = *at == 'C' ? kCToT : *at == 'G' ? kGToA : kUnconverted;
        ++at;
        if (strand != kUnconverted && bases[offset] == kChemistry[strand].to) visit(offset, strand);
    }
}

std::array<std::size_t, 3> count_conversions(const Reads& reads, const TagColumn& md, std::size_t value) {
    std::array<std::size_t, 3> counts{};
    each_conversion(reads, md.records[value], md.texts[value], [&](std::size_t, Strand strand) { ++counts[strand]; });
    return counts;
}

// Sequencing errors are rarer than this, and do not keep to one kind in each read.
bool is_converted(const Reads& reads, const TagColumn& md) {
    std::size_t excess = 0;
    std::size_t bases = 0;
    for (std::size_t value = 0; value < md.records.size(); value += md.records.size() / 16 + 1) {
        const std::size_t length = reads.length[md.records[value]];
        bases += length;
        if (md.texts[value].size() < length / 8) continue;
        const auto counts = count_conversions(reads, md, value);
        excess += std::max(counts[kCToT], counts[kGToA]) - std::min(counts[kCToT], counts[kGToA]);
    }
    return excess > bases / 16 && md.records.size() >= 64;
}

// The bases that may have been converted: those in a CpG, which methylation protects, and the others.
struct Sites {
    Sites(Arena& arena, const Reads& reads, ByteView strands) {
        for (std::size_t kind = 0; kind < 2; ++kind) {
            places[kind] = {arena, reads.bases.size()};
            planes[kind] = {arena, reads.bases.size()};
        }
        for (std::size_t i = 0; i < reads.count; ++i) {
            if (strands[i] != kUnconverted) add_read(reads, i, kChemistry[strands[i]]);
        }
    }

    void add_read(const Reads& reads, std::size_t i, Chemistry chemistry) {
        const ByteView bases = reads.bases.subspan(reads.starts[i], reads.length[i]);
        const auto code_at = [&](std::size_t at) { return at < bases.size() ? bases[at] & 15 : 0; };
        std::array<std::uint8_t, 2> later{};
        for (std::size_t at = 0; at < bases.size(); ++at) {
            if ((bases[at] & 15) != chemistry.from) continue;
            const unsigned next = code_at(at + chemistry.toward);
            const std::size_t kind = next == chemistry.partner ? 0 : 1;
            places[kind].push(static_cast<std::uint32_t>(reads.starts[i] + at));
            planes[kind].push(static_cast<std::uint8_t>(bases[at] >> 4 | (next == 0 ? 4 : 0) | later[kind]));
            later[kind] = 8;
        }
    }

    std::array<List<std::uint32_t>, 2> places;
    std::array<List<std::uint8_t>, 2> planes;
};

void convert(std::uint8_t& base) { base ^= (base & 15) == kChemistry[kCToT].from ? 0b0010 ^ 0b1000 : 0b0100 ^ 0b0001; }

// Returns each read's strand.
ByteView undo_conversions(Arena& arena, Reads& reads, const TagColumn& md) {
    const MutableBytes strands = arena.filled<std::uint8_t>(reads.count, kUnconverted);
    for (std::size_t value = 0; value < md.records.size(); ++value) {
        const std::size_t i = md.records[value];
        const auto counts = count_conversions(reads, md, value);
        if (counts[kCToT] == counts[kGToA]) continue;
        strands[i] = counts[kCToT] > counts[kGToA] ? kCToT : kGToA;
        each_conversion(reads, i, md.texts[value], [&](std::size_t offset, Strand strand) {
            if (strand == strands[i]) reads.bases[reads.starts[i] + offset] = kChemistry[strand].from;
        });
    }
    return strands;
}

}  // namespace

void put_converted_bases(Writer& writer, Reads& reads) {
    const auto md = std::ranges::find_if(reads.tags, [](const TagColumn& column) { return column.is("MD", 'Z'); });
    if (md == reads.tags.end() || !is_converted(reads, *md)) return put_bases(writer, reads);
    Arena& scratch = writer.scratch;
    const ByteView sequenced = scratch.copy<std::uint8_t>(reads.bases);
    const ByteView strands = undo_conversions(scratch, reads, *md);
    put_bases(writer, reads);

    RecordPlanes of_records(reads);
    put_stream(writer, strands, reads.pages, &of_records);
    const Sites sites(scratch, reads, strands);
    for (std::size_t kind = 0; kind < 2; ++kind) {
        const NumberView places = sites.places[kind].span();
        List<std::uint8_t> changed(scratch, places.size());
        for (const std::uint32_t at : places) {
            const bool differs = (reads.bases[at] & 15) != sequenced[at];
            changed.push(differs ? 1 : 0);
            if (differs) convert(reads.bases[at]);
        }
        ArrayPlanes planes{sites.planes[kind].span()};
        put_stream(writer, changed.span(), reads.pages.through(scratch, reads.starts).among(scratch, places), &planes);
    }
}

void get_converted_bases(Reader& reader, Reads& reads) {
    get_bases(reader, reads);
    if (reader.in.done()) return;
    RecordPlanes of_records(reads);
    const ByteView strands = get_stream(reader, reader.scratch, reads.count, &of_records);
    if (std::ranges::any_of(strands, [](std::uint8_t strand) { return strand > kGToA; }))
        fail_corrupt("a converted strand");
    const Sites sites(reader.scratch, reads, strands);
    for (std::size_t kind = 0; kind < 2; ++kind) {
        ArrayPlanes planes{sites.planes[kind].span()};
        const std::uint8_t* changed = get_stream(reader, reader.scratch, sites.places[kind].size(), &planes).data();
        for (const std::uint32_t at : sites.places[kind].span()) {
            if (*changed++ != 0) convert(reads.bases[at]);
        }
    }
}

}  // namespace ransack::columns
