// The reference for the 32-lane loops: the specification's steps, a symbol at a time.
#include "kernels/rans.hpp"

#include "base/endian.hpp"
#include "kernels/generic/fill.hpp"
#include "kernels/generic/four_lanes.hpp"

namespace ransack::kernels {
namespace {

using std::size_t;
using std::uint16_t;
using std::uint32_t;
using std::uint8_t;

template <class Index>
void encode(const Index* input, size_t rounds, const EncodeTable& table, Encoder& encoder) {
    const unsigned bits = table.bits;
    uint8_t* out = encoder.out;
    for (size_t i = rounds * kWideLanes; i-- > 0;) {
        const Entry entry = table.entries[input[i]];
        const uint32_t frequency = (1U << bits) - complement_of(entry);
        uint32_t x = encoder.states[i % kWideLanes];
        const unsigned shed = x >= frequency << (31 - bits) ? 1 : 0;
        store(out - 2, static_cast<uint16_t>(x));
        out -= 2 * shed;
        x >>= 16 * shed;
        encoder.states[i % kWideLanes] = (x / frequency << bits) + x % frequency + start_of(entry);
    }
    encoder.out = out;
}

template <bool kOrder1>
void decode(const DecodeTable& table, Decoder& decoder, uint8_t* out, size_t rounds) {
    const unsigned bits = table.bits;
    const uint32_t mask = (1U << bits) - 1;
    const Entry* const slots = table.slots;
    const uint8_t* const in = decoder.in;
    size_t units = 0;
    for (size_t i = 0; i < rounds * kWideLanes; ++i) {
        const size_t lane = i % kWideLanes;
        uint32_t x = decoder.states[lane];
        const uint32_t slot = slots[(kOrder1 ? decoder.contexts[lane] : 0) + (x & mask)];
        out[i] = static_cast<uint8_t>(slot >> bits);
        if (kOrder1) decoder.contexts[lane] = slot & 0xff << bits;
        x = x - (slot >> 20) - (slot & mask) * (x >> bits);
        const unsigned take = x < kFloor16 ? 1 : 0;
        decoder.states[lane] = x << 16 * take | load<uint16_t>(in + 2 * units) * take;
        units += take;
    }
    decoder.in = in + 2 * units;
}

}  // namespace

template <>
const RansKernels& implementation<RansKernels, Isa::scalar>() {
    static constexpr RansKernels kLoops = {
        &four_lanes::kLoops, {encode<uint8_t>, encode<uint16_t>}, {decode<false>, decode<true>}, {}, nullptr,
        kFillers<16>};
    return kLoops;
}

}  // namespace ransack::kernels
