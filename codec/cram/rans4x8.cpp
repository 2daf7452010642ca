// rANS 4x8, of CRAM 3.0: the order, two sizes, the frequency tables, and four states that move a byte at a time.
#include "cram/rans4x8.hpp"

#include <optional>

#include "ans/entropy.hpp"
#include "ans/interleaved.hpp"
#include "ans/normalise.hpp"
#include "cram/integers.hpp"
#include "cram/sizes.hpp"
#include "cram/symbol_list.hpp"

namespace ransack {
namespace cram {
namespace {

using ans::Model;
using ans::SparseCounts;

constexpr ans::Layout kLayout = ans::Layout::four_by_8;
constexpr unsigned kBits = 12;
constexpr std::size_t kHeaderBytes = 9;

// The specification's total. Some writers use 4096, so that is read too.
constexpr std::uint32_t kTotal = 4095;

// A symbol takes at most two bytes in its list, and two for its frequency.
constexpr std::size_t max_table_bytes(std::size_t rows, std::size_t entries) { return 3 * rows + 4 * entries + 2; }

void write_row(std::uint8_t context, ByteView symbols, const SparseCounts& counts, Model& model, std::uint8_t*& out) {
    std::array<std::uint32_t, 256> frequencies;
    ans::normalise(counts.counts(), kTotal, {frequencies.data(), counts.size});
    model.add_row(context, symbols, frequencies.data());
    std::uint8_t* at = out;
    write_symbol_list(symbols, at, [&](std::size_t i) {
        *at = static_cast<std::uint8_t>(0x80 | frequencies[i] >> 8);
        at += frequencies[i] >= 0x80 ? 1 : 0;
        *at++ = static_cast<std::uint8_t>(frequencies[i]);
    });
    out = at;
}

void append_order0(ByteView data, ans::Histogram histogram, Buffer& out) {
    if (data.empty()) histogram[0] = 1;  // the format has no empty table
    const SparseCounts counts(histogram);
    Model model(0, kBits);
    std::uint8_t* at = out.extend(max_table_bytes(1, counts.size));
    write_row(0, {counts.places.data(), counts.size}, counts, model, at);
    out.resize(at - out.data());
    ans::encode_order0(data, model, kLayout, out);
}

void append_order1(ByteView data, const ans::PairCounts& pairs, Buffer& out) {
    const ans::Alphabet& alphabet = pairs.alphabet();
    std::array<std::uint8_t, 256> contexts;
    std::size_t rows = 0;
    for (unsigned rank = 0; rank < alphabet.size(); ++rank) {
        if (pairs.row_sum(rank) != 0) contexts[rows++] = alphabet.symbols()[rank];
    }
    Model model(1, kBits);
    std::uint8_t* at = out.extend(max_table_bytes(rows, rows * alphabet.size()));
    write_symbol_list({contexts.data(), rows}, at, [&](std::size_t i) {
        const SparseCounts counts = pairs.row(alphabet.ranks()[contexts[i]]);
        std::array<std::uint8_t, 256> symbols;
        for (std::size_t k = 0; k < counts.size; ++k) symbols[k] = alphabet.symbols()[counts.places[k]];
        write_row(contexts[i], {symbols.data(), counts.size}, counts, model, at);
    });
    out.resize(at - out.data());
    ans::encode_order1(data, model, alphabet, kLayout, out);
}

// A row's table and the symbols that it codes.
std::uint64_t row_cost(const SparseCounts& counts) {
    if (counts.size == 0) return 0;
    std::size_t bytes = 2;
    for (std::size_t i = 0; i < counts.size; ++i) {
        const bool implied = i >= 2 && counts.places[i] == counts.places[i - 2] + 2;
        bytes += (implied ? 1 : 2) + (counts.values[i] > counts.sum / 32 ? 1 : 0);
    }
    return bytes * ans::kByte + ans::entropy_cost(counts.counts());
}

bool order1_pays(const ans::PairCounts& pairs) {
    std::uint64_t cost = 0;
    for (unsigned rank = 0; rank < pairs.alphabet().size(); ++rank) cost += row_cost(pairs.row(rank));
    return cost < row_cost(SparseCounts(pairs.histogram()));
}

// Marks its symbols in `seen`.
void read_row(ByteReader& in, std::uint8_t context, Model& model, std::array<bool, 256>& seen) {
    std::array<std::uint8_t, 256> symbols;
    std::array<std::uint32_t, 256> frequencies;
    std::size_t size = 0;
    std::uint64_t total = 0;
    const std::uint32_t zero_means = model.order() == 1 ? 1U << kBits : 0;
    ByteReader reader = in;
    read_symbol_list(reader, [&](std::uint8_t symbol) {
        const std::uint32_t stored = get_itf8(reader);
        symbols[size] = symbol;
        total += frequencies[size] = stored == 0 ? zero_means : stored;
        size += frequencies[size] != 0 ? 1 : 0;
        seen[symbol] = true;
    });
    in = reader;
    if (total != kTotal && total != kTotal + 1) fail_corrupt("rANS 4x8 frequencies do not sum to 4095 or 4096");
    model.add_row(context, {symbols.data(), size}, frequencies.data());
}

void read_model(ByteReader& in, Model& model) {
    std::array<bool, 256> seen{};
    if (model.order() == 0) return read_row(in, 0, model, seen);
    read_symbol_list(in, [&](std::uint8_t context) { read_row(in, context, model, seen); });
    if (model.row(0).empty()) fail_corrupt("an order-1 table lacks the first context");
    for (unsigned symbol = 0; symbol < 256; ++symbol) {
        if (seen[symbol]) model.add_row_if_missing(symbol);
    }
}

struct Header {
    unsigned order;
    std::size_t size;
    ByteView body;
};

Header read_header(ByteView stream) {
    ByteReader in(stream, "the rANS 4x8 stream");
    const unsigned order = in.byte();
    if (order > 1) fail_corrupt("a rANS 4x8 stream has an order above 1");
    const auto stored = in.get<std::uint32_t>();
    const auto size = in.get<std::uint32_t>();
    const ByteView body = in.take(stored);
    if (!in.done()) fail_corrupt("bytes follow the rANS 4x8 stream");
    check_size(size, kMaxRansBytes);
    return {order, size, body};
}

}  // namespace

void rans4x8_append(ByteView data, Buffer& out, Order order) {
    check_size(data.size(), kMaxRansBytes);
    const std::size_t start = out.size();
    out.extend(kHeaderBytes);
    std::optional<ans::PairCounts> pairs;
    if (order != Order::zero && data.size() >= 4) {
        pairs.emplace(data);
        pairs->split_into_lanes(4);
    }
    const bool order1 = pairs && (order == Order::one || order1_pays(*pairs));
    if (order1) {
        append_order1(data, *pairs, out);
    } else {
        append_order0(data, pairs ? pairs->histogram() : ans::count_bytes(data), out);
    }
    out[start] = order1 ? 1 : 0;
    store(out.data() + start + 1, static_cast<std::uint32_t>(out.size() - start - kHeaderBytes));
    store(out.data() + start + 5, static_cast<std::uint32_t>(data.size()));
}

}  // namespace cram

// Under its own normalised counts a symbol costs at most 8 bits on average, and rounding adds well under half a bit.
std::size_t rans4x8_bound(std::size_t size) {
    const std::size_t rows = std::min<std::size_t>(size + 1, 256);
    const std::size_t entries = std::min<std::size_t>(size + 1, 256 * 256);
    return cram::kHeaderBytes + cram::max_table_bytes(rows, entries) + 4 * sizeof(std::uint32_t) + size + size / 16 + 8;
}

Bytes rans4x8_encode(ByteView data, const Rans4x8Options& options) {
    ans::Scratch stream;
    cram::rans4x8_append(data, stream.buffer(), options.order);
    return {stream.view().begin(), stream.view().end()};
}

std::size_t rans4x8_encode_into(ByteView data, MutableBytes out, const Rans4x8Options& options) {
    ans::Scratch stream;
    cram::rans4x8_append(data, stream.buffer(), options.order);
    return cram::copy_into(stream.view(), out);
}

std::size_t rans4x8_decoded_size(ByteView stream) { return cram::read_header(stream).size; }

Bytes rans4x8_decode(ByteView stream, std::size_t limit) {
    Bytes data(cram::check_size(rans4x8_decoded_size(stream), limit));
    rans4x8_decode_into(stream, data);
    return data;
}

std::size_t rans4x8_decode_into(ByteView stream, MutableBytes out) {
    const cram::Header header = cram::read_header(stream);
    if (cram::check_size(header.size, out.size()) == 0) return 0;
    ByteReader in(header.body, "the rANS 4x8 stream");
    ans::Model model(header.order, cram::kBits);
    cram::read_model(in, model);
    ans::decode(in, model, cram::kLayout, out.first(header.size));
    return header.size;
}

}  // namespace ransack
