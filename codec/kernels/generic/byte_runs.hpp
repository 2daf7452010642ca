// Run-length coding on masks of 64 bytes.
#pragma once

#include "kernels/generic/byte_common.hpp"
#include "kernels/generic/compiler.hpp"

namespace ransack::kernels::simd {

// Copies those of 64 bytes whose bit is set, and writes up to eight more.
static inline uint8_t* copy_marked(const uint8_t* block, uint64_t marks, uint8_t* out) {
    if (marks == 0) return out;
    for (size_t at = 0; at < 64; at += 8) {
        const unsigned mask = marks >> at & 0xff;
        pick_octet(block + at, kSetBits.of[mask], out);
        out += __builtin_popcount(mask);
    }
    return out;
}

// Calls visit(block, offset, valid, heads, tails) on each 64 bytes, with masks of the bytes that exist, that start a
// run and that end one.
template <class Visit>
static inline void for_each_block(const uint8_t* data, size_t size, Visit visit) {
    uint8_t padded[65] = {};
    uint64_t carry = 1;
    for (size_t offset = 0; offset < size; offset += 64) {
        const uint8_t* block = data + offset;
        uint64_t valid = ~uint64_t{0};
        if (size - offset <= 64) [[unlikely]] {
            std::memcpy(padded, block, size - offset);
            padded[size - offset] = ~data[size - 1];
            block = padded;
            valid >>= 64 - (size - offset);
        }
        uint64_t tails = 0;
        for (size_t at = 0; at < 64; at += kWidth)
            tails |= differ(load<Vec>(block + at), load<Vec>(block + at + 1)) << at;
        visit(block, offset, valid, (tails << 1 | carry) & valid, tails & valid);
        carry = tails >> 63;
    }
}

static size_t run_heads(const uint8_t* data, size_t size, uint8_t* out) {
    uint8_t* end = out;
    for_each_block(data, size, [&](const uint8_t* block, size_t, uint64_t, uint64_t heads, uint64_t) {
        end = copy_marked(block, heads, end);
    });
    return end - out;
}

// The lengths of runs that start and end in one block, which take a byte each. Eight are written at a time, needed or
// not, as their number is unpredictable.
static inline uint8_t* write_short_lengths(uint64_t heads, uint64_t tails, uint8_t* out) {
    uint8_t* const end = out + __builtin_popcountll(tails);
    do {
        for (size_t k = 0; k < 8; ++k) {
            *out++ = lowest_bit(tails) - lowest_bit(heads);
            heads &= heads - 1;
            tails &= tails - 1;
        }
    } while (out < end);
    return end;
}

static RunWriter split_runs(const uint8_t* data, size_t size, const ByteSet& listed, RunWriter out) {
    const ByteSet set = listed;
    size_t open_head = 0;  // of the last listed run that started
    for_each_block(data, size,
                   [&](const uint8_t* block, size_t offset, uint64_t valid, uint64_t heads, uint64_t tails) {
                       const uint64_t in_runs = members(block, set) & valid;
                       out.literals = copy_marked(block, heads | (valid & ~in_runs), out.literals);
                       heads &= in_runs;
                       tails &= in_runs;
                       if ((heads | tails) == 0) return;
                       const uint64_t closes = in_runs & ~heads & 1 & (tails != 0 ? 1 : 0);
                       const size_t length = (offset + lowest_bit(tails) - open_head) * closes;
                       out.lengths = write_uint7(out.lengths, length) - 1 + closes;
                       out.lengths = write_short_lengths(heads, tails & (tails - closes), out.lengths);
                       open_head = offset + 63 - __builtin_clzll(heads | 1);
                   });
    return out;
}

// Lists the places of the set's members among `size` bytes, which have kByteSlack, and returns how many. `places` has
// room for 8 more.
static inline size_t list_members(const uint8_t* data, size_t size, const ByteSet& set, std::uint16_t* places) {
    using Octet = std::uint16_t __attribute__((vector_size(16)));
    static constexpr auto kPlaces = [] {
        struct {
            alignas(16) std::uint16_t of[256][8] = {};
        } table;
        for (unsigned mask = 0; mask < 256; ++mask) {
            for (unsigned k = 0; k < 8; ++k) table.of[mask][k] = kSetBits.of[mask] >> 8 * k & 7;
        }
        return table;
    }();
    size_t count = 0;
    for (size_t block = 0; block < size; block += 64) {
        uint64_t marks = members(data + block, set);
        if (size - block < 64) marks &= (uint64_t{1} << (size - block)) - 1;
        if (marks == 0) continue;
        Octet first = Octet{} + static_cast<std::uint16_t>(block);
        for (size_t at = 0; at < 64; at += 8, first = settled(first) + 8) {
            const unsigned mask = marks >> at & 0xff;
            store(places + count, load<Octet>(kPlaces.of[mask]) + first);
            count += __builtin_popcount(mask);
        }
    }
    return count;
}

// Copies and fills go in whole blocks, each overwriting the last one's excess, and most runs need one of each. Listing
// the runs first leaves their loop with no branch that is often mispredicted. The checked loop takes over near the end
// of the output, and at any length of more than three bytes.
template <size_t kCopy, size_t kFill>
static bool expand_in_blocks(RunReader in, const ByteSet& listed, uint8_t* out, size_t size) {
    static_assert(kCopy <= kByteSlack && kFill <= 0x80);
    constexpr size_t kBatch = 1024;
    using Piece = uint8_t __attribute__((vector_size(kWidth < 32 ? kWidth : 32)));
    const ByteSet set = listed;
    uint8_t* const end = out + size;
    std::uint16_t heads[kBatch + 8];
    // Literal i of a batch goes to out + i, as `out` moves on by the repeats alone.
    const auto finish = [&](size_t done) {
        in.literals += done;
        return scalar().expand_runs(in, listed, out + done, end - (out + done));
    };
    const auto copy = [&](size_t from, size_t to) {
        do {
            for (size_t at = 0; at < kCopy; at += sizeof(Piece), from += sizeof(Piece))
                store(out + from, load<Piece>(in.literals + from));
        } while (__builtin_expect(from < to, 0));
    };
    constexpr size_t kMargin = kCopy + kFill;
    while (static_cast<size_t>(in.literals_end - in.literals) > kMargin) {
        const size_t left = in.literals_end - in.literals - kMargin;
        const size_t count = left < kBatch ? left : kBatch;
        if (static_cast<size_t>(end - out) < count + kMargin) break;
        uint8_t* const limit = end - (count + kMargin);
        const size_t runs = list_members(in.literals, count, set, heads);
        if (static_cast<size_t>(in.lengths_end - in.lengths) < runs) break;
        size_t done = 0;
        for (size_t run = 0; run < runs; ++run) {
            const size_t head = heads[run];
            copy(done, head);
            const Piece value = Piece{} + in.literals[head];
            size_t extra = *in.lengths;
            const uint8_t* next = in.lengths + 1;
            for (size_t at = 0; at < kFill; at += sizeof(Piece)) store(out + head + at, value);
            if (extra >= kFill || extra > static_cast<size_t>(limit - out)) [[unlikely]] {
                if (extra >= 0x80) {
                    if (static_cast<size_t>(in.lengths_end - next) <= runs - run) return finish(head);
                    extra = (extra & 0x7f) << 7 | (*next & 0x7f);
                    if (*next++ >= 0x80) extra = extra << 7 | *next++;
                }
                if (next[-1] >= 0x80 || extra > static_cast<size_t>(limit - out)) return finish(head);
                for (size_t filled = kFill; filled <= extra; filled += kFill) {
                    for (size_t at = 0; at < kFill; at += sizeof(Piece)) store(out + head + filled + at, value);
                }
            }
            out += extra;
            in.lengths = next;
            done = head + 1;
        }
        copy(done, count);
        out += count;
        in.literals += count;
    }
    return finish(0);
}

static bool expand_runs(RunReader in, const ByteSet& listed, uint8_t* out, size_t size) {
    const bool far_apart = (in.literals_end - in.literals) / 16 > in.lengths_end - in.lengths;
    return (far_apart ? expand_in_blocks<64, 64> : expand_in_blocks<32, 64>)(in, listed, out, size);
}

}  // namespace ransack::kernels::simd
