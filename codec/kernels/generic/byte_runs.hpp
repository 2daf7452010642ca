// Run-length coding on masks of 64 bytes.
#pragma once

#include "kernels/generic/byte_common.hpp"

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

// Copies and fills go in whole blocks, each overwriting the last one's excess. The checked loop takes over near the end
// of the output, and at any length of more than three bytes.
static bool expand_runs(RunReader in, const ByteSet& listed, uint8_t* out, size_t size) {
    constexpr size_t kMargin = 3 * 64;
    const ByteSet set = listed;
    uint8_t* const end = out + size;
    const auto finish = [&] { return scalar().expand_runs(in, listed, out, end - out); };
    while (in.literals < in.literals_end && static_cast<size_t>(end - out) >= kMargin) {
        const uint8_t* const block = in.literals;
        const size_t count = in.literals_end - block < 64 ? in.literals_end - block : 64;
        for (uint64_t heads = members(block, set) & ~uint64_t{0} >> (64 - count); heads != 0; heads &= heads - 1) {
            const uint8_t* const head = block + __builtin_ctzll(heads);
            if (in.lengths_end - in.lengths < 3) [[unlikely]]
                return finish();
            const uint8_t* next = in.lengths + 1;
            size_t extra = next[-1];
            if (extra >= 0x80) [[unlikely]] {
                extra = (extra & 0x7f) << 7 | (*next & 0x7f);
                if (*next++ >= 0x80) extra = extra << 7 | *next++;
                if (next[-1] >= 0x80) return finish();
            }
            if (extra + 64 + kMargin > static_cast<size_t>(end - out)) [[unlikely]]
                return finish();
            std::memcpy(out, in.literals, 64);
            out += head - in.literals;
            const Vec fill = splat(*head);
            size_t filled = 0;
            do {
                store(out + filled, fill);
                filled += kWidth;
            } while (filled <= extra);
            out += extra + 1;
            in.literals = head + 1;
            in.lengths = next;
        }
        std::memcpy(out, in.literals, 64);
        out += block + count - in.literals;
        in.literals = block + count;
    }
    return finish();
}

}  // namespace ransack::kernels::simd
