// Counting bytes and pairs of bytes. The data is shorter than 2^32 bytes.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "ans/scratch.hpp"
#include "kernels/bytes.hpp"
#include "ransack/bytes.hpp"

namespace ransack::ans {

using Histogram = std::array<std::uint32_t, 256>;

Histogram count_bytes(ByteView data);

kernels::ByteSet find_symbols(ByteView data);

// A set of symbols, numbered densely in ascending order.
class Alphabet {
public:
    explicit Alphabet(const kernels::ByteSet& set);

    [[nodiscard]] unsigned size() const { return size_; }
    [[nodiscard]] ByteView symbols() const { return {symbols_.data(), size_}; }

    // By symbol; 0 for those outside the set.
    [[nodiscard]] const std::array<std::uint8_t, 256>& ranks() const { return ranks_; }

    // Replaces symbols with their ranks, in place if need be.
    void rank(ByteView data, std::uint8_t* out) const;

private:
    unsigned size_ = 0;
    std::array<std::uint8_t, 256> symbols_;
    std::array<std::uint8_t, 256> ranks_{};
    bool nibbles_differ_ = false;  // the low four bits tell the symbols apart
    std::array<std::uint8_t, 16> ranks_by_nibble_{};
};

// The non-zero ones among at most 256 counts.
struct SparseCounts {
    explicit SparseCounts(std::span<const std::uint32_t> dense);

    [[nodiscard]] std::span<const std::uint32_t> counts() const { return {values.data(), size}; }

    std::size_t size;
    std::uint32_t sum = 0;
    std::array<std::uint8_t, 256 + kernels::kByteSlack> places;
    std::array<std::uint32_t, 256> values;
};

// How often each symbol follows each other. The first follows 0, which is therefore always in the alphabet.
class PairCounts {
public:
    // `data` is not empty, and outlives this object.
    explicit PairCounts(ByteView data);

    // Order 1 cuts the data into equal parts, the last taking the remainder, and starts each from 0. Call this once.
    void split_into_lanes(unsigned lanes);

    [[nodiscard]] const Alphabet& alphabet() const { return alphabet_; }

    // The symbols that follow one, all by rank.
    [[nodiscard]] SparseCounts row(unsigned context) const {
        return SparseCounts({counts_ + context * alphabet_.size(), alphabet_.size()});
    }

    [[nodiscard]] std::uint32_t row_sum(unsigned context) const;

    // The same as count_bytes(data).
    [[nodiscard]] Histogram histogram() const;

private:
    std::uint32_t& cell(std::uint8_t context, std::uint8_t symbol);

    ByteView data_;
    Alphabet alphabet_;
    Scratch memory_;
    std::uint32_t* counts_;
};

}  // namespace ransack::ans
