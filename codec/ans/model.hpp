// Static frequency tables: one for order 0, or one for each preceding byte for order 1.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "ans/scratch.hpp"
#include "kernels/rans.hpp"

namespace ransack::ans {

class Model {
public:
    // Order 0 has the single context 0. Order 1 may use 10 bits; all else uses 12.
    Model(unsigned order, unsigned bits)
        : order_(order), bits_(bits), entries_(memory_.array<kernels::Entry>(order == 0 ? 256 : 256 * 256)) {}

    [[nodiscard]] unsigned order() const { return order_; }
    [[nodiscard]] unsigned bits() const { return bits_; }

    // In the order in which their rows were added.
    [[nodiscard]] ByteView contexts() const { return {contexts_.data(), context_count_}; }

    // Empty for a context that has none.
    [[nodiscard]] std::span<const kernels::Entry> row(std::uint8_t context) const {
        return {entries_ + starts_[context], sizes_[context]};
    }

    // Adds the row of a new context. The symbols ascend. The frequencies are not 0, and when shifted up by `shift` they
    // sum to at most 2^bits.
    void add_row(std::uint8_t context, ByteView symbols, const std::uint32_t* frequencies, unsigned shift = 0) {
        kernels::Entry* const row = entries_ + entry_count_;
        const std::uint32_t total = 1U << bits_;
        std::uint32_t start = 0;
        for (std::size_t i = 0; i < symbols.size(); ++i) {
            const std::uint32_t frequency = frequencies[i] << shift;
            row[i] = kernels::make_entry(total - frequency, start, symbols[i]);
            start += frequency;
        }
        contexts_[context_count_++] = context;
        starts_[context] = static_cast<std::uint16_t>(entry_count_);
        sizes_[context] = static_cast<std::uint16_t>(symbols.size());
        entry_count_ += symbols.size();
    }

    // A symbol that ends a lane needs no row, but damaged input can go on from it. Decoders give each such symbol a row
    // that leaves the state as it is.
    void add_row_if_missing(std::uint8_t context) {
        const std::uint32_t whole = 1U << bits_;
        if (sizes_[context] == 0) add_row(context, {&context, 1}, &whole);
    }

private:
    unsigned order_;
    unsigned bits_;
    Scratch memory_;
    kernels::Entry* entries_;
    std::size_t entry_count_ = 0;
    std::size_t context_count_ = 0;
    std::array<std::uint8_t, 256> contexts_;
    std::array<std::uint16_t, 256> starts_{};
    std::array<std::uint16_t, 256> sizes_{};
};

}  // namespace ransack::ans
