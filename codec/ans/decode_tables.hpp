// A model in the form that its quickest decoding loop wants.
#pragma once

#include <array>

#include "ans/interleaved.hpp"

namespace ransack::ans {

class DecodeTables {
public:
    // For this many symbols, in about this many bytes.
    DecodeTables(const Model& model, Layout layout, std::size_t symbols, std::size_t bytes);

    // Slots, for the quartet's loop.
    explicit DecodeTables(const Model& model);

    [[nodiscard]] const kernels::DecodeTable& table() const { return table_; }

    void decode(kernels::Decoder& decoder, std::uint8_t* out, std::size_t rounds) const {
        loop_(table_, decoder, out, rounds);
    }

private:
    void build_keys(const Model& model, unsigned padded_keys);
    void build_slots(const Model& model);
    void build_flat(const Model& model);
    void build_compact(const Model& model);

    const kernels::RansKernels& loops_;
    Scratch memory_;
    kernels::DecodeTable table_{};
    kernels::DecodeLoop loop_ = nullptr;
    std::array<std::uint8_t, kernels::kSearchContexts> symbols_{};
};

}  // namespace ransack::ans
