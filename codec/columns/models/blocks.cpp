#include "columns/models/blocks.hpp"

#include <algorithm>

namespace ransack::columns {
namespace {

struct Block {
    std::uint64_t start;  // reference << 32 | position
    std::uint32_t length;
    std::uint32_t number;
};

ReadKind kind_of(const Reads& reads, std::size_t i) {
    if ((reads.flag[i] & kUnmapped) != 0 || ((reads.ref[i] | reads.pos[i] | reads.spans[i]) >> 31) != 0 ||
        reads.length[i] == 0) {
        return kNotAligned;
    }
    std::uint64_t query = 0;
    std::uint64_t deleted = 0;
    for (std::size_t n = 0; n < reads.cigars[i].size() / 4; ++n) {
        const std::uint32_t op = cigar_op(reads.cigars[i], n);
        query += consumes_query(op & 15) ? op >> 4 : 0;
        deleted += (op & 15) == kOpD ? op >> 4 : 0;
    }
    if (query != reads.length[i]) return kNotAligned;
    return deleted <= query + 32 ? kAligned : kLongDeletions;
}

// Gives each block its place, taking them in order from two sorted lists. Returns the size of the consensus.
std::size_t place_blocks(std::span<const Block> first, std::span<const Block> second, Numbers offsets) {
    std::uint64_t end = 0;  // of the stretch in hand
    std::size_t size = 0;
    while (!first.empty() || !second.empty()) {
        auto& from = second.empty() || (!first.empty() && first[0].start <= second[0].start) ? first : second;
        const Block block = from[0];
        from = from.subspan(1);
        end = std::max(end, block.start);
        offsets[block.number] = static_cast<std::uint32_t>(size - (end - block.start));
        const std::uint64_t further = std::max(end, block.start + block.length) - end;
        size += further;
        end += further;
    }
    return size;
}

}  // namespace

// In a sorted file the reads' first blocks are in order already, so only the others need sorting.
void find_blocks(Reads& reads) {
    const Arena::Scope scope(reads.scratch);
    std::size_t ops = 0;
    for (const Text cigar : reads.cigars) ops += cigar.size() / 4;
    const MutableBytes kinds = reads.keep.array<std::uint8_t>(reads.count);
    const Numbers firsts = reads.keep.array<std::uint32_t>(reads.count);
    List<Block> leading(reads.scratch, reads.count);
    List<Block> later(reads.scratch, ops);
    std::uint32_t number = 0;
    for (std::size_t i = 0; i < reads.count; ++i) {
        kinds[i] = kind_of(reads, i);
        firsts[i] = number;
        if (kinds[i] == kNotAligned) continue;
        List<Block>* list = &leading;
        Block block{std::uint64_t{reads.ref[i]} << 32 | reads.pos[i], 0, number++};
        for (std::size_t n = 0; n < reads.cigars[i].size() / 4; ++n) {
            const std::uint32_t op = cigar_op(reads.cigars[i], n);
            if ((op & 15) == kOpN || ((op & 15) == kOpD && kinds[i] == kLongDeletions)) {
                list->push(block);
                list = &later;
                block = {block.start + block.length + (op >> 4), 0, number++};
            } else if (consumes_reference(op & 15)) {
                block.length += op >> 4;
            }
        }
        list->push(block);
    }
    for (const std::span<Block> blocks : {leading.span(), later.span()}) {
        if (!std::ranges::is_sorted(blocks, {}, &Block::start)) std::ranges::sort(blocks, {}, &Block::start);
    }
    const Numbers offsets = reads.keep.array<std::uint32_t>(number);
    reads.blocks = {kinds, firsts, offsets, place_blocks(leading.span(), later.span(), offsets)};
}

}  // namespace ransack::columns
