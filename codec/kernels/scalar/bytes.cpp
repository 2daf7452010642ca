// The reference byte loops. The vector kernels also leave their last few bytes to these.
#include "kernels/bytes.hpp"

#include <cstring>

namespace ransack::kernels {
namespace {

using std::size_t;
using std::uint32_t;
using std::uint8_t;

void find_symbols(const uint8_t* data, size_t size, ByteSet& set) {
    for (size_t i = 0; i < size; ++i) {
        if (!contains(set, data[i])) insert(set, data[i]);
    }
}

// Neighbours go to different tables, so that a run does not wait on one counter.
void count(const uint8_t* data, size_t size, uint32_t /*octets*/, uint32_t* counts) {
    constexpr size_t kTables = 4;
    size_t i = 0;
    if (size >= 1024) {
        uint32_t tables[kTables][256 + 16] = {};
        for (; i + 2 * kTables <= size; i += 2 * kTables) {
            for (size_t k = 0; k < 2 * kTables; ++k) ++tables[k % kTables][data[i + k]];
        }
        for (const auto& table : tables) {
            for (size_t value = 0; value < 256; ++value) counts[value] += table[value];
        }
    }
    for (; i < size; ++i) ++counts[data[i]];
}

size_t list_nonzero(const uint32_t* counts, size_t size, uint8_t* places) {
    size_t found = 0;
    for (size_t i = 0; i < size; ++i) {
        places[found] = static_cast<uint8_t>(i);
        found += counts[i] != 0 ? 1 : 0;
    }
    return found;
}

void translate(const uint8_t* in, size_t size, const uint8_t* map, uint8_t* out) {
    for (size_t i = 0; i < size; ++i) out[i] = map[in[i]];
}

void translate_nibbles(const uint8_t* in, size_t size, const uint8_t* map, uint8_t* out) {
    for (size_t i = 0; i < size; ++i) out[i] = map[in[i] & 15];
}

template <class Index>
void pair(const uint8_t* first, const uint8_t* second, size_t size, unsigned width, Index* out) {
    for (size_t i = 0; i < size; ++i) out[i] = static_cast<Index>(first[i] * width + second[i]);
}

void transpose(const uint8_t* from, size_t from_stride, size_t rows, size_t columns, uint8_t* to, size_t to_stride) {
    for (size_t row = 0; row < rows; ++row) {
        for (size_t column = 0; column < columns; ++column) {
            to[column * to_stride + row] = from[row * from_stride + column];
        }
    }
}

void pack(const uint8_t* values, size_t size, unsigned bits, uint8_t* out) {
    for (size_t i = 0; i < size; ++out) {
        unsigned byte = 0;
        for (unsigned shift = 0; shift < 8 && i < size; shift += bits) byte |= values[i++] << shift;
        *out = static_cast<uint8_t>(byte);
    }
}

void unpack(const uint8_t* in, size_t size, unsigned bits, const uint8_t* symbols, uint8_t* out) {
    const unsigned mask = (1U << bits) - 1;
    for (size_t i = 0; i < size; ++i) out[i] = symbols[in[i * bits / 8] >> (i * bits % 8) & mask];
}

size_t run_heads(const uint8_t* data, size_t size, uint8_t* out) {
    size_t heads = 0;
    for (size_t i = 0; i < size; ++i) {
        out[heads] = data[i];
        heads += i == 0 || data[i] != data[i - 1] ? 1 : 0;
    }
    return heads;
}

RunWriter split_runs(const uint8_t* data, size_t size, const ByteSet& listed, RunWriter out) {
    for (size_t i = 0; i < size; ++i) {
        const uint8_t symbol = data[i];
        *out.literals++ = symbol;
        if (!contains(listed, symbol)) continue;
        const size_t head = i;
        while (i + 1 < size && data[i + 1] == symbol) ++i;
        out.lengths = write_uint7(out.lengths, static_cast<uint32_t>(i - head));
    }
    return out;
}

bool expand_runs(RunReader in, const ByteSet& listed, uint8_t* out, size_t size) {
    for (; in.literals < in.literals_end; ++in.literals) {
        size_t extra = 0;
        for (bool more = contains(listed, *in.literals); more; ++in.lengths) {
            if (in.lengths == in.lengths_end || extra >= size) return false;
            extra = extra << 7 | (*in.lengths & 0x7f);
            more = *in.lengths >= 0x80;
        }
        if (extra >= size) return false;
        *out++ = *in.literals;
        if (extra != 0) std::memset(out, *in.literals, extra);
        out += extra;
        size -= extra + 1;
    }
    return size == 0;
}

size_t rank_pairs(const uint8_t* data, size_t size, BytePair pair, uint32_t* ranks) {
    size_t found = 0;
    uint32_t before = 0;
    for (size_t i = 0; i + 1 < size; ++i) {
        const unsigned first = (data[i] & pair.mask) == pair.first ? 1 : 0;
        ranks[found] = before;
        found += first & ((data[i + 1] & pair.mask) == pair.second ? 1 : 0);
        before += first;
    }
    return found;
}

}  // namespace

template <>
const ByteKernels& implementation<ByteKernels, Isa::scalar>() {
    static constexpr ByteKernels kLoops = {
        find_symbols, count, list_nonzero, translate, translate_nibbles, pair<uint8_t>, pair<std::uint16_t>,
        transpose,    pack,  unpack,       run_heads, split_runs,        expand_runs,   rank_pairs};
    return kLoops;
}

}  // namespace ransack::kernels
