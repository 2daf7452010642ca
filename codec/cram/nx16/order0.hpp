// Nx16's order-0 coder: an alphabet, its frequencies, and the interleaved stream. It also codes the order-1 tables and
// the run lengths.
#pragma once

#include <optional>

#include "ans/interleaved.hpp"

namespace ransack::cram::nx16 {

// What the states cost beyond the information in them: each starts with 15 bits, and ends with 8 unused on average.
constexpr std::size_t state_overhead(ans::Layout layout) { return 3 * ans::lanes_of(layout) + 1; }

class Order0Encoder {
public:
    // The counts are not all 0.
    explicit Order0Encoder(const ans::Histogram& histogram);

    // In bytes, without state_overhead.
    [[nodiscard]] std::size_t estimate() const;

    void append(ByteView data, ans::Layout layout, Buffer& out) const;

private:
    using Frequencies = std::array<std::uint32_t, 256>;

    [[nodiscard]] std::uint64_t cost(const Frequencies& frequencies, unsigned bits) const;

    ans::SparseCounts counts_;
    unsigned bits_;
    Frequencies frequencies_;
};

// Reads all that comes before the states.
void read_order0_model(ByteReader& in, std::optional<ans::Model>& model);

void decode_order0(ByteReader& in, ans::Layout layout, MutableBytes out);

// How far frequencies with this total are shifted up to fill 2^bits slots. Throws corrupt if none does.
unsigned shift_to_fill(std::uint64_t total, unsigned bits);

}  // namespace ransack::cram::nx16
