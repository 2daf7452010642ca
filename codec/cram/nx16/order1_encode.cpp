#include <algorithm>
#include <bit>

#include "ans/entropy.hpp"
#include "ans/normalise.hpp"
#include "cram/integers.hpp"
#include "cram/nx16/order0.hpp"
#include "cram/nx16/order1.hpp"
#include "cram/symbol_list.hpp"

namespace ransack::cram::nx16 {
namespace {

using ans::SparseCounts;

constexpr unsigned kCoarseBits = 10;
constexpr unsigned kFineBits = 12;

// Shorter tables are never smaller when coded.
constexpr std::size_t kLeastCodedTable = 128;

// Each row may have its own total. A finer one than its counts can justify only makes the table larger.
unsigned row_bits(const SparseCounts& counts, unsigned bits) {
    if (counts.size == 1) return 0;
    const std::uint32_t wanted =
        std::max<std::uint32_t>(counts.sum / 3, std::min<std::uint32_t>(counts.sum, 3 * counts.size));
    return std::min<unsigned>(std::bit_width(wanted - 1), bits);
}

// What a row loses to its rare symbols, each of which takes a whole slot from the others: log2(e) bits for every
// count that it lacks of a slot's worth, less what its own occurrences gain.
std::uint64_t rounding_cost(const SparseCounts& counts, unsigned bits) {
    const std::uint32_t slot = counts.sum >> bits;
    if (slot <= 1) return 0;
    constexpr std::uint64_t kLog2E = 94548;
    const std::uint32_t slot_log = ans::log2_cost(slot);
    std::uint64_t cost = 0;
    for (const std::uint32_t count : counts.counts()) {
        if (count >= slot) {
            cost += kLog2E * slot / 24 * slot / count;  // from an error that is uniform within half a slot
        } else {
            const std::uint64_t lost = (slot - count) * kLog2E;
            cost += lost - std::min(lost, std::uint64_t{count} * (slot_log - ans::log2_cost(count)));
        }
    }
    return cost;
}

// Ten bits make the decoder's tables a quarter of the size, which is worth a 500th of the stream.
unsigned choose_bits(const ans::PairCounts& pairs, std::size_t size) {
    if (size <= 2U << kCoarseBits) return kCoarseBits;
    std::uint64_t cost = 0;
    std::uint64_t gain = 0;
    for (unsigned context = 0; context < pairs.alphabet().size(); ++context) {
        const std::uint32_t sum = pairs.row_sum(context);
        if (sum <= 2U << kCoarseBits) {
            cost += 2 * ans::kBit * sum;
            continue;
        }
        const SparseCounts counts = pairs.row(context);
        const std::uint64_t coarse = rounding_cost(counts, kCoarseBits);
        cost += ans::entropy_cost(counts.counts());
        gain += coarse - std::min(coarse, rounding_cost(counts, kFineBits) + 2 * ans::kBit * counts.size);
    }
    return gain > cost / 500 ? kFineBits : kCoarseBits;
}

// A run of absent symbols is a 0, then its length less one.
std::uint8_t* write_gap(std::uint8_t* out, unsigned length) {
    out[0] = 0;
    out[1] = static_cast<std::uint8_t>(length - 1);
    return out + (length != 0 ? 2 : 0);
}

std::uint8_t* write_row(const ans::PairCounts& pairs, unsigned context, ans::Model& model, std::uint8_t* out) {
    const ByteView alphabet = pairs.alphabet().symbols();
    const SparseCounts counts = pairs.row(context);
    if (counts.size == 0) return write_gap(out, alphabet.size());
    const unsigned bits = row_bits(counts, model.bits());
    std::array<std::uint32_t, 256> frequencies;
    std::array<std::uint8_t, 256> symbols;
    ans::normalise(counts.counts(), 1U << bits, {frequencies.data(), counts.size});
    unsigned next = 0;
    for (std::size_t i = 0, size = counts.size; i < size; ++i) {
        const unsigned place = counts.places[i];
        out = kernels::write_uint7(write_gap(out, place - next), frequencies[i]);
        next = place + 1;
        symbols[i] = alphabet[place];
    }
    model.add_row(alphabet[context], {symbols.data(), counts.size}, frequencies.data(), model.bits() - bits);
    return write_gap(out, alphabet.size() - next);
}

void append_table(ByteView table, unsigned bits, Buffer& out) {
    if (table.size() >= kLeastCodedTable) {
        ans::Scratch coded;
        Order0Encoder(ans::count_bytes(table)).append(table, ans::Layout::four_by_16, coded.buffer());
        const std::size_t size = coded.view().size();
        if (uint7_size(table.size()) + uint7_size(size) + size < table.size()) {
            out.push(static_cast<std::uint8_t>(bits << 4 | 1));
            put_uint7(out, table.size());
            put_uint7(out, size);
            return out.append(coded.view());
        }
    }
    out.push(static_cast<std::uint8_t>(bits << 4));
    out.append(table);
}

}  // namespace

// A coded table is taken to spend a few bits on each gap and frequency, beyond the logarithm of their mean in the row.
std::size_t estimate_order1(const ans::PairCounts& pairs) {
    const unsigned width = pairs.alphabet().size();
    std::uint64_t data_cost = 0;
    std::uint64_t coded_table = (40 + width) * ans::kByte;
    std::size_t plain_table = 0;
    for (unsigned context = 0; context < width; ++context) {
        const SparseCounts counts = pairs.row(context);
        unsigned gaps = 0;
        unsigned next = 0;
        for (std::size_t i = 0; i < counts.size; next = counts.places[i++] + 1)
            gaps += counts.places[i] != next ? 1 : 0;
        gaps += next != width ? 1 : 0;
        plain_table += counts.size + 2 * gaps;
        if (gaps > 0) coded_table += gaps * (ans::log2_cost((width - counts.size) / gaps) + 9 * ans::kBit / 2);
        if (counts.size == 0) continue;
        data_cost += ans::entropy_cost(counts.counts()) + rounding_cost(counts, kFineBits);
        const std::uint32_t mean = (1U << row_bits(counts, kFineBits)) / counts.size;
        coded_table += counts.size * (ans::log2_cost(std::max(mean, 1U)) + 3 * ans::kBit / 2);
    }
    return (data_cost + std::min(coded_table, plain_table * ans::kByte)) / ans::kByte + std::min(width, 32U) + 2;
}

void append_order1(ByteView data, const ans::PairCounts& pairs, ans::Layout layout, Buffer& out) {
    const ans::Alphabet& alphabet = pairs.alphabet();
    ans::Model model(1, choose_bits(pairs, data.size()));
    ans::Scratch scratch;
    std::uint8_t* const table = scratch.array(2 * alphabet.size() * (alphabet.size() + 1) + 1);
    std::uint8_t* end = table;
    write_symbol_list(alphabet.symbols(), end, [](std::size_t) {});
    for (unsigned context = 0; context < alphabet.size(); ++context) end = write_row(pairs, context, model, end);
    append_table({table, end}, model.bits(), out);
    ans::encode_order1(data, model, alphabet, layout, out);
}

}  // namespace ransack::cram::nx16
