// Counting by vectors.
#pragma once

#include "base/prefetch.hpp"
#include "kernels/generic/byte_common.hpp"

namespace ransack::kernels::simd {

// New symbols soon become rare, so this tests for them and adds them one by one.
static void find_symbols(const uint8_t* data, size_t size, ByteSet& set) {
    if (size < 64) return scalar().find_symbols(data, size, set);
    for (size_t next = 0; next < size; next += 64) {
        const uint8_t* const block = data + (next + 64 <= size ? next : size - 64);
        for (uint64_t unseen = ~members(block, set); unseen != 0; unseen &= unseen - 1) {
            insert(set, block[__builtin_ctzll(unseen)]);
        }
    }
}

// Adds 2^kLevel vectors of single bits into planes[0] to planes[kLevel - 1], which hold a binary counter for every bit
// position, and returns the carry.
template <unsigned kLevel>
[[gnu::always_inline]] static inline Vec add_tree(const uint8_t* data, Vec first, Vec* planes) {
    if constexpr (kLevel == 0) {
        return one_hot(add_saturated(load<Vec>(data) ^ first, splat(0x78)));
    } else {
        const Vec a = add_tree<kLevel - 1>(data, first, planes);
        const Vec b = add_tree<kLevel - 1>(data + (kWidth << (kLevel - 1)), first, planes);
        const Vec carry = majority(a, b, planes[kLevel - 1]);
        planes[kLevel - 1] = parity(a, b, planes[kLevel - 1]);
        return carry;
    }
}

static constexpr unsigned kTreeLevels = 4;
static constexpr unsigned kPlanes = 9;
static constexpr size_t kTreeBytes = kWidth << kTreeLevels;
static constexpr size_t kBatchBytes = (kWidth << kPlanes) - kTreeBytes;  // the most that the counters hold

// Counts the eight values from `first`. Each becomes one bit of a byte, and the bits are summed by position.
static inline void count_octet(const uint8_t* data, size_t size, unsigned first, uint32_t* counts) {
    Vec planes[kPlanes] = {};
    for (size_t at = 0; at < size; at += kTreeBytes) {
        Vec carry = add_tree<kTreeLevels>(data + at, splat(first), planes);
        for (unsigned plane = kTreeLevels; plane < kPlanes; ++plane) {
            const Vec next = planes[plane] & carry;
            planes[plane] ^= carry;
            carry = next;
        }
    }
    for (unsigned bit = 0; bit < 8; ++bit) {
        uint32_t sum = 0;
        for (unsigned plane = kPlanes; plane-- > 0;)
            sum = 2 * sum + __builtin_popcountll(overlap(planes[plane], splat(1 << bit)));
        counts[first + bit] += sum;
    }
}

static void count(const uint8_t* data, size_t size, uint32_t octets, uint32_t* counts) {
    const int passes = __builtin_popcount(octets);
    while (passes <= kMaxOctets && size >= kTreeBytes && size >= size_t{192} * passes) {
        const size_t batch = size < kBatchBytes ? size - size % kTreeBytes : kBatchBytes;
        for (uint32_t left = octets; left != 0; left &= left - 1)
            count_octet(data, batch, 8 * __builtin_ctz(left), counts);
        data += batch;
        size -= batch;
    }
    scalar().count(data, size, octets, counts);
}

static size_t list_nonzero(const uint32_t* counts, size_t size, uint8_t* places) {
    if (size < 8) return scalar().list_nonzero(counts, size, places);
    size_t found = 0;
    for (size_t next = 0; next < size; next += 8) {
        const size_t at = next + 8 <= size ? next : size - 8;
        const unsigned mask = nonzero_octet(counts + at) >> (next - at);
        store<uint64_t>(places + found, kSetBits.of[mask] + next * 0x0101010101010101);
        found += __builtin_popcount(mask);
    }
    return found;
}

static size_t rank_pairs(const uint8_t* data, size_t size, BytePair pair, uint32_t* ranks) {
    const auto where = [&](size_t from, uint8_t value) {
        uint64_t others = 0;
        for (size_t at = 0; at < 64; at += kWidth)
            others |= differ(load<Vec>(data + from + at) & pair.mask, splat(value)) << at;
        return ~others;
    };
    uint32_t* end = ranks;
    uint32_t before = 0;
    for (size_t at = 0; at + 1 < size; at += 64) {
        prefetch(data + at, 2048);
        const uint64_t firsts = where(at, pair.first);
        uint64_t found = firsts & where(at + 1, pair.second);
        if (size - at <= 64) found &= (uint64_t{1} << (size - at - 1)) - 1;
        // Two at a time, needed or not, which most blocks leave at that.
        uint32_t* next = end;
        end += __builtin_popcountll(found);
        do {
            for (int turn = 0; turn < 2; ++turn, found &= found - 1)
                *next++ = before + __builtin_popcountll(firsts & (found - 1) & ~found);
        } while (found != 0);
        before += __builtin_popcountll(firsts);
    }
    return end - ranks;
}

}  // namespace ransack::kernels::simd
