#include "reference/md5.hpp"

#include <algorithm>
#include <bit>

#include "base/endian.hpp"

namespace ransack::reference {
namespace {

// floor(2^32 * |sin(step + 1)|)
constexpr std::array<std::uint32_t, 64> kSines = {
    0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501,
    0x698098d8, 0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821,
    0xf61e2562, 0xc040b340, 0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8,
    0x21e1cde6, 0xc33707d6, 0xf4d50d87, 0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a,
    0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c, 0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70,
    0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039, 0xe6db99e5, 0x1fa27cf8, 0xc4ac5665,
    0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92, 0xffeff47d, 0x85845dd1,
    0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb, 0xeb86d391};

constexpr int kRotations[4][4] = {{7, 12, 17, 22}, {5, 9, 14, 20}, {4, 11, 16, 23}, {6, 10, 15, 21}};

// Round r starts at word kFirstWords[r] of the block, and moves on by kStrides[r].
constexpr std::array<unsigned, 4> kFirstWords = {0, 1, 5, 0};
constexpr std::array<unsigned, 4> kStrides = {1, 5, 3, 7};

// Each step waits for `b` alone, so the sums take it last.
void absorb(std::array<std::uint32_t, 4>& state, const std::uint8_t* block) {
    auto [a, b, c, d] = state;
#pragma GCC unroll 64
    for (unsigned step = 0; step < 64; ++step) {
        const unsigned round = step / 16;
        const unsigned word = (kFirstWords[round] + kStrides[round] * step) % 16;
        std::uint32_t sum = a + kSines[step] + load<std::uint32_t>(block + 4 * word);
        if (round == 0) sum += d ^ (b & (c ^ d));
        if (round == 1) sum = sum + (c & ~d) + (b & d);
        if (round == 2) sum += b ^ (c ^ d);
        if (round == 3) sum += c ^ (b | ~d);
        a = d;
        d = c;
        c = b;
        b += std::rotl(sum, kRotations[round][step % 4]);
    }
    state = {state[0] + a, state[1] + b, state[2] + c, state[3] + d};
}

}  // namespace

void Md5::add(ByteView bytes) {
    while (!bytes.empty()) {
        const std::size_t held = size_ % kBlock;
        const std::size_t count = std::min(kBlock - held, bytes.size());
        if (count < kBlock) std::copy_n(bytes.data(), count, &partial_[held]);
        if (held + count == kBlock) absorb(state_, held == 0 ? bytes.data() : partial_.data());
        size_ += count;
        bytes = bytes.subspan(count);
    }
}

Digest Md5::finish() {
    std::array<std::uint8_t, kBlock + 8> padding = {0x80};
    const std::size_t count = kBlock - (size_ + 8) % kBlock;
    store<std::uint64_t>(&padding[count], 8 * size_);
    add({padding.data(), count + 8});
    return std::bit_cast<Digest>(state_);
}

std::string hexadecimal(const Digest& digest) {
    std::string text;
    for (const std::uint8_t byte : digest) {
        for (const int half : {byte >> 4, byte & 15}) text += "0123456789abcdef"[half];
    }
    return text;
}

}  // namespace ransack::reference
