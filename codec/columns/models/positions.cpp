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
    lists[0].push(0);
    for (std::uint32_t i = 1; i < reads.count; ++i) {
        const bool linked = order == kByName && reads.previous[i] != kNone;
        lists[reads.ref[i] != reads.ref[compared_to(reads, order, i)] ? 0 : linked ? 2 : 1].push(i);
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
    RecordPlanes planes(reads);
    if (order == kByNeighbour) return put_numbers(writer, reads.ref, &planes);
    const LinkSplit split(writer.scratch, reads);
    RecordPlanes of_heads(reads, split.heads);
    RecordPlanes of_followers(reads, split.followers);
    put_numbers(writer, pick(writer.scratch, reads.ref, split.heads), &of_heads);
    const auto step = [&](std::size_t i) { return reads.ref[i] - reads.ref[reads.previous[i]]; };
    put_numbers(writer, gather(writer.scratch, split.followers, step), &of_followers);
}

void get_refs(Reader& reader, Reads& reads) {
    if (get_order(reader, reads) == kByNeighbour) {
        RecordPlanes planes(reads);
        reads.ref = get_numbers(reader, reads.keep, reads.count, &planes);
        return;
    }
    const LinkSplit split(reader.scratch, reads);
    RecordPlanes of_heads(reads, split.heads);
    RecordPlanes of_followers(reads, split.followers);
    reads.ref = reads.keep.array<std::uint32_t>(reads.count);
    scatter(get_numbers(reader, reader.scratch, split.heads.size(), &of_heads), split.heads, reads.ref);
    scatter(get_numbers(reader, reader.scratch, split.followers.size(), &of_followers), split.followers, reads.ref);
    for (const std::uint32_t i : split.followers) reads.ref[i] += reads.ref[reads.previous[i]];
}

void put_positions(Writer& writer, Reads& reads) {
    const Order order = choose_order(reads);
    writer.out.push(order);
    bool whole = true;
    for (const Numbers group : position_groups(writer.scratch, reads, order)) {
        RecordPlanes planes(reads, group);
        const auto step = [&](std::uint32_t i) {
            return reads.pos[i] - (whole ? 0 : reads.pos[compared_to(reads, order, i)]);
        };
        put_numbers(writer, gather(writer.scratch, group, step), &planes);
        whole = false;
    }
}

void get_positions(Reader& reader, Reads& reads) {
    reads.need(ColumnId::ref);
    const Order order = get_order(reader, reads);
    reads.pos = reads.keep.array<std::uint32_t>(reads.count);
    for (const Numbers group : position_groups(reader.scratch, reads, order)) {
        RecordPlanes planes(reads, group);
        scatter(get_numbers(reader, reader.scratch, group.size(), &planes), group, reads.pos);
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
    RecordPlanes planes(reads);
    put_numbers(writer, predicted ? errors : reads.bin, &planes);
}

void get_bins(Reader& reader, Reads& reads) {
    const bool predicted = reader.in.varint_up_to(1) == 1;
    RecordPlanes planes(reads);
    reads.bin = get_numbers(reader, reads.keep, reads.count, &planes);
    if (!predicted) return;
    for (const ColumnId column : {ColumnId::flag, ColumnId::pos, ColumnId::cigar}) reads.need(column);
    for (std::size_t i = 0; i < reads.count; ++i) reads.bin[i] ^= expected_bin(reads, i);
}

}  // namespace ransack::columns
