// The record loops, in the compiler's vector types. Each instruction set compiles them with its own flags, and supplies
// a Steps class:
//
//   Bytes                       a vector of at most 32 bytes
//   reverse_if(bytes, reversed) without a branch, as strands come at random
//   pack(first, second)         the low four bits of both vectors' bytes, two to a byte with the earlier one high
#pragma once

#include <cstring>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/endian.hpp"
#include "kernels/records.hpp"

namespace ransack::kernels {
namespace {  // NOLINT(misc-definitions-in-headers): each instruction set needs its own copy

using std::size_t;
using std::uint8_t;

// Stores make(the next bytes of `from`), read from its end if `reversed`.
template <class Steps, class Make>
inline void copy_either_way(const uint8_t* from, size_t length, bool reversed, uint8_t* out, Make make) {
    using Bytes = typename Steps::Bytes;
    const std::ptrdiff_t backwards = reversed ? -1 : 0;
    const std::ptrdiff_t step = (static_cast<std::ptrdiff_t>(sizeof(Bytes)) ^ backwards) - backwards;
    std::ptrdiff_t offset = static_cast<std::ptrdiff_t>(length - sizeof(Bytes)) & backwards;
    for (size_t at = 0; at < length; at += sizeof(Bytes), offset += step) {
        const Bytes made = make(Steps::reverse_if(load<Bytes>(from + offset), reversed));
        std::memcpy(out + at, &made, sizeof made);
    }
}

template <class Steps>
uint8_t* put_read(const uint8_t* bases, const uint8_t* qualities, size_t length, uint8_t pad, bool reversed,
                  uint8_t* out) {
    using Bytes = typename Steps::Bytes;
    for (size_t at = 0; at < length; at += 2 * sizeof(Bytes)) {
        const Bytes packed = Steps::pack(load<Bytes>(bases + at), load<Bytes>(bases + at + sizeof(Bytes)));
        std::memcpy(out + at / 2, &packed, sizeof packed);
    }
    out[length / 2] =
        static_cast<uint8_t>(*(bases + length - 1) << 4 | (pad & 15));  // if it is even, a quality goes here
    out += (length + 1) / 2;
    copy_either_way<Steps>(qualities, length, reversed, out, [](Bytes bytes) { return bytes; });
    return out + length;
}

template <class Steps>
bool same_bases(const uint8_t* bases, const uint8_t* reference, size_t length) {
    using Bytes = typename Steps::Bytes;
    static constexpr std::uint64_t kWindow[8] = {~0ULL, ~0ULL, ~0ULL, ~0ULL};
    Bytes differences{};
    size_t at = 0;
    for (; at + sizeof(Bytes) < length; at += sizeof(Bytes)) {
        differences |= load<Bytes>(bases + at) ^ load<Bytes>(reference + at);
    }
    const auto inside = load<Bytes>(reinterpret_cast<const uint8_t*>(kWindow) + 32 - (length - at));
    differences = (differences | ((load<Bytes>(bases + at) ^ load<Bytes>(reference + at)) & inside)) & 15;
    std::uint64_t any = 0;
    for (size_t word = 0; word < sizeof(Bytes); word += 8) {
        any |= load<std::uint64_t>(reinterpret_cast<const uint8_t*>(&differences) + word);
    }
    return any == 0;
}

template <class Steps>
void cycles(const uint8_t* bases, size_t length, bool reversed, uint8_t* out) {
    using Bytes = typename Steps::Bytes;
    // Every instruction set can shift pairs of bytes. GCC drops a dependent vector_size from an alias.
    typedef std::uint16_t Pairs __attribute__((vector_size(sizeof(Bytes))));
    const uint8_t complement = reversed ? 3 : 0;
    copy_either_way<Steps>(bases, length, reversed, out, [complement](Bytes codes) {
        const auto halved = Bytes(Pairs(codes) >> 1);
        const Bytes two_bits = (halved - (Bytes(Pairs(codes) >> 3) & 1)) & 3;
        return (two_bits ^ complement) | (Bytes((codes & 15) == 15) & 4) | (halved & 0x18);
    });
}

// Word is a group's cycles, with its first base lowest. The loops are written for the compiler to vectorise.
template <class Word>
void group_plane_of(GroupPlane plane, const uint8_t* cycles, size_t count, uint8_t* __restrict out) {
    constexpr int kSize = sizeof(Word);
    constexpr auto kEach = static_cast<Word>(0x01010101);
    const auto each = [=](auto make) {
        for (size_t i = 0; i < count; ++i) {
            out[i] = static_cast<uint8_t>(make([&](int offset) { return load<Word>(cycles + i * kSize + offset); }));
        }
    };
    // The lowest bit of each byte, side by side.
    const auto gather = [](Word bits) -> Word {
        bits |= bits >> 7;
        return (kSize == 4 ? bits | bits >> 14 : bits) & 15;
    };
    const auto equal = [](Word differences) -> Word { return ~(differences | differences >> 1) & kEach; };
    if (plane == kGroupRepeats) {
        each(
            [&](auto at) { return gather(equal(at(-1) ^ at(0))) | gather(equal(at(kSize - 1) ^ at(kSize))) << kSize; });
    } else if (plane == kGroupStatuses) {
        each([&](auto at) { return gather((at(0) >> 2 | (at(0) >> 3 & ~at(0) >> 4)) & kEach) | (at(0) & 16); });
    } else {
        each([&](auto at) { return (at(-1) & 3) | (at(-1) >> 6 & 12) | (at(1) & 3) << 4 | (at(1) >> 2 & 0xc0); });
    }
}

inline void group_plane(GroupPlane plane, unsigned size, const uint8_t* cycles, size_t count, uint8_t* out) {
    (size == 4 ? group_plane_of<std::uint32_t> : group_plane_of<std::uint16_t>)(plane, cycles, count, out);
}

inline std::uint64_t checksum(const uint8_t* data, size_t size) { return XXH3_64bits(data, size); }

template <class Steps>
constexpr RecordLoops kRecordLoops = {put_read<Steps>, same_bases<Steps>, cycles<Steps>, group_plane, checksum};

}  // namespace
}  // namespace ransack::kernels
