// The record loops on 16 bytes at once, which every 64-bit machine has vectors for.
#include "kernels/generic/record_loops.hpp"

namespace ransack::kernels {
namespace {

struct Steps {
    using Bytes = uint8_t __attribute__((vector_size(16)));

    static Bytes reverse_if(Bytes bytes, bool reversed) {
        using Words = std::uint64_t __attribute__((vector_size(16)));
        const Words turned = {__builtin_bswap64(Words(bytes)[1]), __builtin_bswap64(Words(bytes)[0])};
        const uint8_t mask = reversed ? 0xff : 0;
        return bytes ^ ((bytes ^ Bytes(turned)) & mask);
    }

    static Bytes pack(Bytes first, Bytes second) {
        using Pairs = std::uint16_t __attribute__((vector_size(32)));
        const Bytes both[2] = {first, second};
        Pairs pairs;
        std::memcpy(&pairs, both, sizeof pairs);
        return __builtin_convertvector((pairs << 4 & 0xf0) | (pairs >> 8 & 0x0f), Bytes);
    }
};

}  // namespace

template <>
const RecordLoops& implementation<RecordLoops, Isa::scalar>() {
    return kRecordLoops<Steps>;
}

// On ARM the compiler's vectors are NEON's.
template <>
const RecordLoops& implementation<RecordLoops, Isa::neon>() {
    return kRecordLoops<Steps>;
}

}  // namespace ransack::kernels
