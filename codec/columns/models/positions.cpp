// RNAME, POS and the bin. The records' own order decides what a position is compared to, never the header's claim.
#include <algorithm>
#include <bit>

#include "columns/models/models.hpp"
#include "columns/record.hpp"
#include "columns/values/numbers.hpp"

namespace ransack::columns {
namespace {

// Stored in archives: which record each is compared to.
enum Order : std::uint8_t {
    kByNeighbour,  // the one before
    kByName,       // the last of its name if there is one, else the one before
};

std::uint32_t compared_to(const Reads& reads, Order order, std::uint32_t i) {
    return order == kByName && reads.previous[i] != kNone ? reads.previous[i] : i - 1;
}

Order choose_order(const Reads& reads) {
    std::int64_t advantage = 0;
    const auto bits_from = [&](std::size_t i, std::size_t other) -> std::int64_t {
        const std::uint32_t step = reads.pos[i] - reads.pos[other];
        return reads.ref[i] != reads.ref[other] ? 32 : std::bit_width(std::min(step, 0 - step));
    };
    for (std::size_t i = 1; i < reads.count; i += (reads.count / 1024) | 1) {
        if (reads.previous[i] == i - 1) ++advantage;
        if (reads.previous[i] != kNone) advantage += bits_from(i, i - 1) - bits_from(i, reads.previous[i]);
    }
    return advantage > 0 ? kByName : kByNeighbour;
}

Order get_order(Reader& reader, Reads& reads) {
    const std::uint8_t order = reader.in.byte();
    if (order > kByName) fail_needs_newer("an unknown order of positions");
    if (order == kByName) reads.need(ColumnId::links);
    return static_cast<Order>(order);
}

// The records that store a position whole, as a step from their neighbour, and as a step from their namesake.
std::array<Numbers, 3> position_groups(Arena& arena, const Reads& reads, Order order) {
    std::array<List<std::uint32_t>, 3> lists;
    for (auto& list : lists) list = {arena, reads.count};
    for (std::size_t page = 0; page < reads.pages.pages(); ++page) {
        lists[0].push(reads.pages.begin(page));
        for (std::uint32_t i = reads.pages.begin(page) + 1, end = reads.pages.end(page); i < end; ++i) {
            const bool linked = order == kByName && reads.previous[i] != kNone;
            lists[reads.ref[i] != reads.ref[compared_to(reads, order, i)] ? 0 : linked ? 2 : 1].push(i);
        }
    }
    return {lists[0].span(), lists[1].span(), lists[2].span()};
}

// As the SAM specification's reg2bin, cut to BAM's 16 bits.
std::uint32_t expected_bin(const Reads& reads, std::size_t i) {
    const std::int64_t first = static_cast<std::int32_t>(reads.pos[i]);
    const std::int64_t last =
        first + ((reads.flag[i] & kUnmapped) != 0 || reads.spans[i] == 0 ? 0 : reads.spans[i] - 1);
    for (int shift = 14, offset = 4681; offset > 0; shift += 3, offset /= 8) {
        if (first >> shift == last >> shift) return static_cast<std::uint16_t>(offset + (first >> shift));
    }
    return 0;
}

}  // namespace

void put_refs(Writer& writer, Reads& reads) {
    const Order order = choose_order(reads);
    writer.out.push(order);
    if (order == kByNeighbour) return put_hinted(writer, reads, reads.ref);
    const LinkSplit split(reads);
    put_hinted(writer, reads, split.heads, pick(writer.scratch, reads.ref, split.heads));
    const auto step = [&](std::size_t i) { return reads.ref[i] - reads.ref[reads.previous[i]]; };
    put_hinted(writer, reads, split.followers, gather(writer.scratch, split.followers, step));
}

void get_refs(Reader& reader, Reads& reads) {
    if (get_order(reader, reads) == kByNeighbour) {
        reads.ref = get_hinted(reader, reads, reads.keep);
        return;
    }
    const LinkSplit split(reads);
    reads.ref = reads.keep.array<std::uint32_t>(reads.count);
    scatter(get_hinted(reader, reads, reader.scratch, split.heads), split.heads, reads.ref);
    scatter(get_hinted(reader, reads, reader.scratch, split.followers), split.followers, reads.ref);
    for (const std::uint32_t i : split.followers) reads.ref[i] += reads.ref[reads.previous[i]];
}

void put_positions(Writer& writer, Reads& reads) {
    const Order order = choose_order(reads);
    writer.out.push(order);
    bool whole = true;
    for (const Numbers group : position_groups(writer.scratch, reads, order)) {
        const auto step = [&](std::uint32_t i) {
            return reads.pos[i] - (whole ? 0 : reads.pos[compared_to(reads, order, i)]);
        };
        put_hinted(writer, reads, group, gather(writer.scratch, group, step));
        whole = false;
    }
}

void get_positions(Reader& reader, Reads& reads) {
    reads.need(ColumnId::ref);
    const Order order = get_order(reader, reads);
    reads.pos = reads.keep.array<std::uint32_t>(reads.count);
    for (const Numbers group : position_groups(reader.scratch, reads, order)) {
        scatter(get_hinted(reader, reads, reader.scratch, group), group, reads.pos);
    }
    for (std::uint32_t i = 1; i < reads.count; ++i) {
        const std::uint32_t other = compared_to(reads, order, i);
        if (reads.ref[i] == reads.ref[other]) reads.pos[i] += reads.pos[other];
    }
}

// Some writers leave the bin 0, so it is stored either as it differs from the right one or as it is.
void put_bins(Writer& writer, Reads& reads) {
    const Numbers errors = writer.scratch.array<std::uint32_t>(reads.count);
    for (std::size_t i = 0; i < reads.count; ++i) errors[i] = reads.bin[i] ^ expected_bin(reads, i);
    const bool predicted = direct_cost(errors) <= direct_cost(reads.bin);
    writer.out.push(predicted ? 1 : 0);
    put_hinted(writer, reads, predicted ? errors : reads.bin);
}

void get_bins(Reader& reader, Reads& reads) {
    const bool predicted = reader.in.varint_up_to(1) == 1;
    reads.bin = get_hinted(reader, reads, reads.keep);
    if (!predicted) return;
    for (const ColumnId column : {ColumnId::flag, ColumnId::pos, ColumnId::cigar}) reads.need(column);
    for (std::size_t i = 0; i < reads.count; ++i) reads.bin[i] ^= expected_bin(reads, i);
}

}  // namespace ransack::columns
