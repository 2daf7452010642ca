#include "cram/nx16/order0.hpp"

#include <algorithm>
#include <bit>

#include "ans/entropy.hpp"
#include "ans/normalise.hpp"
#include "cram/integers.hpp"
#include "cram/symbol_list.hpp"

namespace ransack::cram::nx16 {
namespace {

constexpr unsigned kBits = 12;
constexpr std::size_t kMaxListBytes = 2 * 256;

}  // namespace

// The decoder scales any power of two up. Short data may do better with a total at which each frequency takes one byte.
Order0Encoder::Order0Encoder(const ans::Histogram& histogram)
    : counts_(histogram), bits_(std::min<unsigned>(std::bit_width(counts_.sum - 1) + 1, kBits)) {
    ans::normalise(counts_.counts(), 1U << bits_, {frequencies_.data(), counts_.size});
    if (counts_.sum >= 1U << kBits) return;
    const std::uint32_t largest = *std::max_element(frequencies_.begin(), frequencies_.begin() + counts_.size);
    const unsigned coarse_bits = bits_ - std::bit_width(largest >> 7);
    if (coarse_bits == bits_ || counts_.size > 1U << coarse_bits) return;
    Frequencies coarse;
    ans::normalise(counts_.counts(), 1U << coarse_bits, {coarse.data(), counts_.size});
    if (cost(coarse, coarse_bits) < cost(frequencies_, bits_)) {
        std::copy_n(coarse.begin(), counts_.size, frequencies_.begin());
        bits_ = coarse_bits;
    }
}

std::uint64_t Order0Encoder::cost(const Frequencies& frequencies, unsigned bits) const {
    const std::span used(frequencies.data(), counts_.size);
    const auto two_bytes = std::count_if(used.begin(), used.end(), [](std::uint32_t value) { return value >= 0x80; });
    return (used.size() + two_bytes) * ans::kByte + ans::coded_cost(counts_.counts(), used, bits);
}

std::size_t Order0Encoder::estimate() const {
    std::array<std::uint8_t, kMaxListBytes> list;
    std::uint8_t* end = list.data();
    write_symbol_list({counts_.places.data(), counts_.size}, end, [](std::size_t) {});
    return (end - list.data()) + cost(frequencies_, bits_) / ans::kByte;
}

void Order0Encoder::append(ByteView data, ans::Layout layout, Buffer& out) const {
    const ByteView symbols(counts_.places.data(), counts_.size);
    std::uint8_t* at = out.extend(kMaxListBytes + 2 * symbols.size());
    write_symbol_list(symbols, at, [](std::size_t) {});
    for (std::size_t i = 0; i < symbols.size(); ++i) at = kernels::write_uint7(at, frequencies_[i]);
    out.resize(at - out.data());
    ans::Model model(0, kBits);
    model.add_row(0, symbols, frequencies_.data(), kBits - bits_);
    ans::encode_order0(data, model, layout, out);
}

unsigned shift_to_fill(std::uint64_t total, unsigned bits) {
    if (total == 0 || (total & (total - 1)) != 0 || total > 1U << bits) {
        fail_corrupt("rANS Nx16 frequencies do not sum to a power of two within the table");
    }
    return bits - std::countr_zero(total);
}

void read_order0_model(ByteReader& in, std::optional<ans::Model>& model) {
    std::array<std::uint8_t, 256> symbols;
    std::size_t listed = 0;
    read_symbol_list(in, [&](std::uint8_t symbol) { symbols[listed++] = symbol; });
    std::array<std::uint32_t, 256> frequencies;
    std::size_t size = 0;
    std::uint64_t total = 0;
    for (std::size_t i = 0; i < listed; ++i) {
        symbols[size] = symbols[i];
        total += frequencies[size] = get_uint7(in);
        size += frequencies[size] != 0 ? 1 : 0;
    }
    model.emplace(0, kBits).add_row(0, {symbols.data(), size}, frequencies.data(), shift_to_fill(total, kBits));
}

void decode_order0(ByteReader& in, ans::Layout layout, MutableBytes out) {
    std::optional<ans::Model> model;
    read_order0_model(in, model);
    ans::decode(in, *model, layout, out);
}

}  // namespace ransack::cram::nx16
