// Translating, pairing, packing and transposing by vectors.
#pragma once

#include "kernels/generic/byte_common.hpp"

namespace ransack::kernels::simd {

// One shuffle for each 16 entries of the map that are not all 0.
static void translate(const uint8_t* in, size_t size, const uint8_t* map, uint8_t* out) {
    constexpr size_t kTogether = 4;
    Vec tables[16];
    Vec firsts[16];
    size_t used = 0;
    for (unsigned first = 0; first < 256; first += 16) {
        tables[used] = broadcast16(map + first);
        firsts[used] = splat(first);
        used += (load<uint64_t>(map + first) | load<uint64_t>(map + first + 8)) != 0 ? 1 : 0;
    }
    const auto part = [&](const uint8_t* from, size_t group) {
        return shuffle(tables[group], add_saturated(load<Vec>(from) ^ firsts[group], splat(0x70)));
    };
    size_t at = 0;
    for (; at + kTogether * kWidth <= size; at += kTogether * kWidth) {
        Vec results[kTogether] = {};
        for (size_t group = 0; group < used; ++group) {
            for (size_t k = 0; k < kTogether; ++k) results[k] |= part(in + at + k * kWidth, group);
        }
        for (size_t k = 0; k < kTogether; ++k) store(out + at + k * kWidth, results[k]);
    }
    for (; at + kWidth <= size; at += kWidth) {
        Vec result{};
        for (size_t group = 0; group < used; ++group) result |= part(in + at, group);
        store(out + at, result);
    }
    scalar().translate(in + at, size - at, map, out + at);
}

static void translate_nibbles(const uint8_t* in, size_t size, const uint8_t* map, uint8_t* out) {
    const Vec table = broadcast16(map);
    size_t at = 0;
    for (; at + kWidth <= size; at += kWidth) store(out + at, shuffle(table, load<Vec>(in + at) & 15));
    scalar().translate_nibbles(in + at, size - at, map, out + at);
}

// No product leaves its byte, so words can be multiplied.
static void pair_bytes(const uint8_t* first, const uint8_t* second, size_t size, unsigned width, uint8_t* out) {
    size_t at = 0;
    for (; at + kWidth <= size; at += kWidth) {
        store(out + at, load<Words>(first + at) * static_cast<std::uint16_t>(width) + load<Words>(second + at));
    }
    scalar().pair_bytes(first + at, second + at, size - at, width, out + at);
}

static void pair_words(const uint8_t* first, const uint8_t* second, size_t size, unsigned width, std::uint16_t* out) {
    size_t at = 0;
    for (; at + kWidth <= size; at += kWidth) {
        Vec halves[2];
        zip(load<Vec>(first + at), load<Vec>(second + at), halves[0], halves[1]);
        for (size_t half = 0; half < 2; ++half) {
            const auto pairs = Words(halves[half]);
            store(out + at + half * kWidth / 2, (pairs & 0xff) * static_cast<std::uint16_t>(width) + (pairs >> 8));
        }
    }
    scalar().pair_words(first + at, second + at, size - at, width, out + at);
}

// A vector whose bytes each hold kJoined bits of the input, where a byte holds kBits.
template <unsigned kBits, unsigned kJoined>
static inline Vec join_values(const uint8_t* values) {
    if constexpr (kJoined == kBits) {
        return load<Vec>(values);
    } else {
        const Vec a = join_values<kBits, kJoined / 2>(values);
        const Vec b = join_values<kBits, kJoined / 2>(values + kWidth * kJoined / 2 / kBits);
        return even_bytes(a | shift_down(a, 8 - kJoined / 2), b | shift_down(b, 8 - kJoined / 2));
    }
}

template <unsigned kBits>
static void pack_at(const uint8_t* values, size_t size, uint8_t* out) {
    constexpr size_t kStep = kWidth * 8 / kBits;
    for (; size >= kStep; size -= kStep, values += kStep, out += kWidth) store(out, join_values<kBits, 8>(values));
    scalar().pack(values, size, kBits, out);
}

static void pack(const uint8_t* values, size_t size, unsigned bits, uint8_t* out) {
    (bits == 1 ? pack_at<1> : bits == 2 ? pack_at<2> : pack_at<4>)(values, size, out);
}

// The reverse of join_values. Bits above the low kJoined of each byte are ignored.
template <unsigned kBits, unsigned kJoined>
static inline void part_values(Vec joined, Vec symbols, uint8_t* out) {
    if constexpr (kJoined == kBits) {
        store(out, shuffle(symbols, joined & splat((1 << kBits) - 1)));
    } else {
        Vec a;
        Vec b;
        zip(joined, shift_down(joined, kJoined / 2), a, b);
        part_values<kBits, kJoined / 2>(a, symbols, out);
        part_values<kBits, kJoined / 2>(b, symbols, out + kWidth * kJoined / 2 / kBits);
    }
}

template <unsigned kBits>
static void unpack_at(const uint8_t* in, size_t size, const uint8_t* symbols, uint8_t* out) {
    constexpr size_t kStep = kWidth * 8 / kBits;
    const Vec table = broadcast16(symbols);
    for (; size >= kStep; size -= kStep, in += kWidth, out += kStep) part_values<kBits, 8>(load<Vec>(in), table, out);
    scalar().unpack(in, size, kBits, symbols, out);
}

static void unpack(const uint8_t* in, size_t size, unsigned bits, const uint8_t* symbols, uint8_t* out) {
    (bits == 1 ? unpack_at<1> : bits == 2 ? unpack_at<2> : unpack_at<4>)(in, size, symbols, out);
}

// Calls `block` at every multiple of `step` below `size`, moving the last one back to end there. size >= step.
template <class Block>
static inline void cover(size_t size, size_t step, Block block) {
    for (size_t next = 0; next < size; next += step) block(next + step <= size ? next : size - step);
}

static inline void merge_four(const uint8_t* from, size_t stride, uint8_t* to) {
    Vec even[2];
    Vec odd[2];
    zip(load<Vec>(from), load<Vec>(from + 2 * stride), even[0], even[1]);
    zip(load<Vec>(from + stride), load<Vec>(from + 3 * stride), odd[0], odd[1]);
    for (size_t half = 0; half < 2; ++half) {
        Vec a;
        Vec b;
        zip(even[half], odd[half], a, b);
        store(to + 2 * half * kWidth, a);
        store(to + (2 * half + 1) * kWidth, b);
    }
}

static inline void part_four(const uint8_t* from, uint8_t* to, size_t stride) {
    for (size_t odd = 0; odd < 2; ++odd) {
        const auto row = [&](size_t k) { return shift_down(load<Vec>(from + k * kWidth), 8 * odd); };
        const Vec a = even_bytes(row(0), row(1));
        const Vec b = even_bytes(row(2), row(3));
        store(to + odd * stride, even_bytes(a, b));
        store(to + (odd + 2) * stride, even_bytes(shift_down(a, 8), shift_down(b, 8)));
    }
}

// Transposes the squares of 16 by 16 bytes that lie side by side in 16 vectors. Each pass rotates the eight bits of a
// byte's row and column by one.
[[gnu::always_inline]] static inline void transpose_squares(Vec (&rows)[16]) {
#pragma GCC unroll 4
    for (int pass = 0; pass < 4; ++pass) {
        Vec next[16];
        for (size_t i = 0; i < 8; ++i) {
            next[2 * i] = interleave_low(rows[i], rows[i + 8]);
            next[2 * i + 1] = interleave_high(rows[i], rows[i + 8]);
        }
        for (size_t i = 0; i < 16; ++i) rows[i] = next[i];
    }
}

// 16 rows by kWidth columns.
static inline void transpose_flat(const uint8_t* from, size_t from_stride, uint8_t* to, size_t to_stride) {
    Vec rows[16];
    for (size_t i = 0; i < 16; ++i) rows[i] = load<Vec>(from + i * from_stride);
    transpose_squares(rows);
    for (size_t i = 0; i < 16; ++i) store_pieces(to + i * to_stride, 16 * to_stride, rows[i]);
}

// kWidth rows by 16 columns.
static inline void transpose_tall(const uint8_t* from, size_t from_stride, uint8_t* to, size_t to_stride) {
    Vec rows[16];
    for (size_t i = 0; i < 16; ++i) rows[i] = load_pieces(from + i * from_stride, 16 * from_stride);
    transpose_squares(rows);
    for (size_t i = 0; i < 16; ++i) store(to + i * to_stride, rows[i]);
}

static void transpose(const uint8_t* from, size_t from_stride, size_t rows, size_t columns, uint8_t* to,
                      size_t to_stride) {
    const auto in_blocks = [&](size_t height, size_t width, auto block) {
        cover(rows, height, [&](size_t row) {
            cover(columns, width, [&](size_t column) {
                block(from + row * from_stride + column, from_stride, to + column * to_stride + row, to_stride);
            });
        });
    };
    if (rows == 4 && to_stride == 4 && columns >= kWidth) {
        cover(columns, kWidth, [&](size_t column) { merge_four(from + column, from_stride, to + 4 * column); });
    } else if (columns == 4 && from_stride == 4 && rows >= kWidth) {
        cover(rows, kWidth, [&](size_t row) { part_four(from + 4 * row, to + row, to_stride); });
    } else if (rows >= 16 && columns >= kWidth && columns > rows) {
        in_blocks(16, kWidth, [](auto... places) { transpose_flat(places...); });
    } else if (rows >= kWidth && columns >= 16) {
        in_blocks(kWidth, 16, [](auto... places) { transpose_tall(places...); });
    } else {
        scalar().transpose(from, from_stride, rows, columns, to, to_stride);
    }
}

}  // namespace ransack::kernels::simd
