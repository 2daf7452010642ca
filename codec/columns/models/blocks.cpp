#include "columns/models/blocks.hpp"

#include <algorithm>
#include <numeric>

#include "base/radix_sort.hpp"

namespace ransack::columns {
namespace {

struct Block {
    std::uint64_t start;  // reference << 32 | position
    std::uint32_t length;
    std::uint32_t number;
    std::uint32_t page;
};

ReadKind kind_of(const Reads& reads, std::size_t i) {
    if ((reads.flag[i] & kUnmapped) != 0 || ((reads.ref[i] | reads.pos[i] | reads.spans[i]) >> 31) != 0 ||
        reads.length[i] == 0) {
        return kNotAligned;
    }
    if (is_one_match(reads.cigars[i])) return reads.spans[i] == reads.length[i] ? kAligned : kNotAligned;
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

// Joins each page's blocks, which come in order, where they touch.
class Stretches {
public:
    Stretches(Arena& arena, std::size_t pages, std::size_t most)
        : all_(arena, most), open_(arena.filled<Stretch*>(pages)), firsts_(arena.filled<std::uint32_t>(pages + 1)) {}

    void add(const Block& block, std::uint32_t place) {
        Stretch*& open = open_[block.page];
        if (open != nullptr && block.start <= open->start + open->length) {
            open->length = std::max<std::uint32_t>(open->length, block.start + block.length - open->start);
            return;
        }
        all_.push({block.start, block.length, place, block.page});
        open = &all_.span().back();
        ++firsts_[block.page + 1];
    }

    std::span<Stretch> by_page(Arena& arena) {
        const std::span<Stretch> sorted = arena.array<Stretch>(all_.size());
        std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
        for (const Stretch& stretch : all_.span()) sorted[firsts_[stretch.page]++] = stretch;
        return sorted;
    }

private:
    List<Stretch> all_;
    std::span<Stretch*> open_;
    Numbers firsts_;
};

// Gives each block its place, taking them in order from two sorted lists. Returns the size of the consensus.
std::size_t place_blocks(std::span<const Block> first, std::span<const Block> second, Numbers offsets,
                         Stretches& stretches) {
    std::uint64_t end = 0;  // of the stretch in hand
    std::size_t size = 0;
    while (!first.empty() || !second.empty()) {
        auto& from = second.empty() || (!first.empty() && first[0].start <= second[0].start) ? first : second;
        const Block block = from[0];
        from = from.subspan(1);
        end = std::max(end, block.start);
        offsets[block.number] = static_cast<std::uint32_t>(size - (end - block.start));
        stretches.add(block, offsets[block.number]);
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
    for (std::uint32_t i = 0, page = 0; i < reads.count; ++i) {
        page += i == reads.pages.end(page) ? 1 : 0;
        kinds[i] = kind_of(reads, i);
        firsts[i] = number;
        if (kinds[i] == kNotAligned) continue;
        List<Block>* list = &leading;
        Block block{std::uint64_t{reads.ref[i]} << 32 | reads.pos[i], 0, number++, page};
        const bool unbroken = is_one_match(reads.cigars[i]);
        block.length = unbroken ? reads.length[i] : 0;
        for (std::size_t n = 0; !unbroken && n < reads.cigars[i].size() / 4; ++n) {
            const std::uint32_t op = cigar_op(reads.cigars[i], n);
            if ((op & 15) == kOpN || ((op & 15) == kOpD && kinds[i] == kLongDeletions)) {
                list->push(block);
                list = &later;
                block = {block.start + block.length + (op >> 4), 0, number++, page};
            } else if (consumes_reference(op & 15)) {
                block.length += op >> 4;
            }
        }
        list->push(block);
    }
    for (const std::span<Block> blocks : {leading.span(), later.span()}) {
        if (!std::ranges::is_sorted(blocks, {}, &Block::start))
            radix_sort(reads.scratch, blocks, [](const Block& block) { return block.start; });
    }
    const Numbers offsets = reads.keep.array<std::uint32_t>(number);
    Stretches stretches(reads.scratch, reads.pages.pages(), number);
    const std::size_t size = place_blocks(leading.span(), later.span(), offsets, stretches);
    reads.blocks = {kinds, firsts, offsets, stretches.by_page(reads.keep), size};
}

}  // namespace ransack::columns
