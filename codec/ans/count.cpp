#include "ans/count.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "base/endian.hpp"

namespace ransack::ans {
namespace {

using kernels::ByteKernels;
using kernels::ByteSet;

// Bytes ranked and paired at a time: they stay in the first-level cache, and fill the counting kernels' batches.
constexpr std::size_t kChunk = 15 * 1024;

// Bit g is set if the set holds any of the values 8g to 8g + 7.
std::uint32_t octets_of(const ByteSet& set) {
    std::uint32_t octets = 0;
    for (unsigned half = 0; half < 2; ++half) {
        for (unsigned side = 0; side < 2; ++side) {
            auto nibbles = load<std::uint64_t>(set.rows[half] + 8 * side);
            for (unsigned shift = 32; shift >= 8; shift /= 2) nibbles |= nibbles >> shift;
            for (unsigned high = 0; high < 8; ++high) octets |= (nibbles >> high & 1) << (16 * half + 2 * high + side);
        }
    }
    return octets;
}

ByteSet with_zero(ByteSet set) {
    insert(set, 0);
    return set;
}

// Calls tally(ranks, size) on each chunk, with the rank before the chunk at ranks[0] and its own from ranks[1].
template <class Tally>
void for_each_chunk(ByteView data, const Alphabet& alphabet, std::size_t chunk, std::uint8_t* memory, Tally tally) {
    std::uint8_t* const ranks = memory + 63;
    ranks[0] = 0;
    for (std::size_t at = 0; at < data.size(); at += chunk) {
        const std::size_t size = std::min(chunk, data.size() - at);
        alphabet.rank(data.subspan(at, size), ranks + 1);
        tally(ranks, size);
        ranks[0] = ranks[size];
    }
}

// With at most 16 symbols a pair is a byte, and the byte counter serves.
void count_narrow_pairs(ByteView data, const Alphabet& alphabet, std::uint32_t* counts) {
    const auto& loops = kernels::active<ByteKernels>();
    const unsigned width = alphabet.size();
    const auto octets = static_cast<std::uint32_t>((std::uint64_t{1} << (width * width + 7) / 8) - 1);
    Scratch scratch;
    std::uint8_t* const pairs = scratch.array(2 * kChunk + 64);
    for_each_chunk(data, alphabet, kChunk, pairs + kChunk, [&](const std::uint8_t* ranks, std::size_t size) {
        loops.pair_bytes(ranks, ranks + 1, size, width, pairs);
        loops.count(pairs, size, octets, counts);
    });
}

// Neighbours go to different tables, `apart` entries from each other, so that a run does not wait on one counter.
void count_wide_pairs(ByteView data, const Alphabet& alphabet, std::uint32_t* counts, std::size_t apart) {
    constexpr std::size_t kPairs = 2048;
    const auto& loops = kernels::active<ByteKernels>();
    Scratch scratch;
    auto* const pairs = scratch.array<std::uint16_t>(2 * kPairs);
    std::uint32_t* const tables[4] = {counts, counts + apart, counts + 2 * apart, counts + 3 * apart};
    auto* const memory = reinterpret_cast<std::uint8_t*>(pairs + kPairs);
    for_each_chunk(data, alphabet, kPairs, memory, [&](const std::uint8_t* ranks, std::size_t size) {
        loops.pair_words(ranks, ranks + 1, size, alphabet.size(), pairs);
        std::size_t i = 0;
        for (; i + 8 <= size; i += 8) {
            for (std::size_t k = 0; k < 8; ++k) ++tables[k % 4][pairs[i + k]];
        }
        for (; i < size; ++i) ++counts[pairs[i]];
    });
    for (std::size_t i = 0; i < apart; ++i) counts[i] += tables[1][i] + tables[2][i] + tables[3][i];
}

}  // namespace

ByteSet find_symbols(ByteView data) {
    ByteSet set;
    kernels::active<ByteKernels>().find_symbols(data.data(), data.size(), set);
    return set;
}

Histogram count_bytes(ByteView data) {
    Histogram counts{};
    const bool is_short = data.size() < 1024 || kernels::active_isa() == kernels::Isa::scalar;
    const std::uint32_t octets = is_short ? ~0U : octets_of(find_symbols(data));
    kernels::active<ByteKernels>().count(data.data(), data.size(), octets, counts.data());
    return counts;
}

Alphabet::Alphabet(const ByteSet& set) {
    unsigned size = 0;
    for (std::uint32_t octets = octets_of(set); octets != 0; octets &= octets - 1) {
        const unsigned first = 8 * std::countr_zero(octets);
        for (unsigned symbol = first; symbol < first + 8; ++symbol) {
            const unsigned present = contains(set, symbol) ? 1 : 0;
            symbols_[size] = static_cast<std::uint8_t>(symbol);
            ranks_[symbol] = static_cast<std::uint8_t>(size * present);
            size += present;
        }
    }
    size_ = size;
    if (size > ranks_by_nibble_.size()) return;
    for (unsigned rank = 0; rank < size; ++rank) ranks_by_nibble_[symbols_[rank] & 15] = rank;
    nibbles_differ_ = std::all_of(symbols_.begin(), symbols_.begin() + size,
                                  [&](std::uint8_t symbol) { return ranks_by_nibble_[symbol & 15] == ranks_[symbol]; });
}

void Alphabet::rank(ByteView data, std::uint8_t* out) const {
    if (size_ > 0 && symbols_[size_ - 1] == size_ - 1) {
        if (out != data.data()) std::memcpy(out, data.data(), data.size());
    } else if (nibbles_differ_) {
        kernels::active<ByteKernels>().translate_nibbles(data.data(), data.size(), ranks_by_nibble_.data(), out);
    } else {
        kernels::active<ByteKernels>().translate(data.data(), data.size(), ranks_.data(), out);
    }
}

SparseCounts::SparseCounts(std::span<const std::uint32_t> dense) {
    size = kernels::active<ByteKernels>().list_nonzero(dense.data(), dense.size(), places.data());
    std::uint32_t total = 0;
    for (std::size_t i = 0; i < size; ++i) total += values[i] = dense[places[i]];
    sum = total;
}

PairCounts::PairCounts(ByteView data) : data_(data), alphabet_(with_zero(find_symbols(data))) {
    const std::size_t cells = std::max<std::size_t>(alphabet_.size() * alphabet_.size(), 256);
    const bool narrow = cells == 256;
    const std::size_t apart = !narrow && data.size() >= 4 * cells ? cells + 16 : 0;
    const std::size_t entries = std::max(cells, 4 * apart);
    counts_ = memory_.array<std::uint32_t>(entries);
    std::fill_n(counts_, entries, 0);
    if (narrow) {
        count_narrow_pairs(data, alphabet_, counts_);
    } else {
        count_wide_pairs(data, alphabet_, counts_, apart);
    }
}

std::uint32_t& PairCounts::cell(std::uint8_t context, std::uint8_t symbol) {
    return counts_[alphabet_.ranks()[context] * alphabet_.size() + alphabet_.ranks()[symbol]];
}

void PairCounts::split_into_lanes(unsigned lanes) {
    const std::size_t part = data_.size() / lanes;
    for (std::size_t lane = 1; lane < lanes && part > 0; ++lane) {
        --cell(data_[lane * part - 1], data_[lane * part]);
        ++cell(0, data_[lane * part]);
    }
}

std::uint32_t PairCounts::row_sum(unsigned context) const {
    const std::size_t width = alphabet_.size();
    std::uint32_t sum = 0;
    for (std::size_t rank = 0; rank < width; ++rank) sum += counts_[context * width + rank];
    return sum;
}

Histogram PairCounts::histogram() const {
    const std::size_t width = alphabet_.size();
    Histogram by_rank{};
    for (std::size_t context = 0; context < width; ++context) {
        for (std::size_t rank = 0; rank < width; ++rank) by_rank[rank] += counts_[context * width + rank];
    }
    Histogram by_symbol{};
    for (std::size_t rank = 0; rank < width; ++rank) by_symbol[alphabet_.symbols()[rank]] = by_rank[rank];
    return by_symbol;
}

}  // namespace ransack::ans
