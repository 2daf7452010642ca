// Seeded data for the coders' tests. It is the same on every machine, so golden files can be checked against it.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <random>
#include <string_view>

#include "ransack/bytes.hpp"

namespace ransack::test {

inline Bytes bytes_of(std::string_view text) { return {text.begin(), text.end()}; }

inline Bytes joined(std::initializer_list<Bytes> parts) {
    Bytes all;
    for (const Bytes& part : parts) all.insert(all.end(), part.begin(), part.end());
    return all;
}

enum class Shape { uniform, skewed, runs, markov, words };

inline constexpr Shape kShapes[] = {Shape::uniform, Shape::skewed, Shape::runs, Shape::markov, Shape::words};

// At most `symbols` different values: adjacent for an even seed, scattered for an odd one.
inline Bytes sample(Shape shape, std::size_t size, unsigned symbols, std::uint64_t seed) {
    std::mt19937_64 random(seed);
    const auto first = static_cast<unsigned>(random() % 256);
    const unsigned step = seed % 2 == 0 ? 1 : 37;
    Bytes data(size);
    unsigned rank = 0;
    for (std::size_t i = 0; i < size; ++i) {
        const std::uint64_t bits = random();
        const auto any = static_cast<unsigned>(bits >> 40) % symbols;
        if (shape == Shape::uniform) rank = any;
        if (shape == Shape::skewed) rank = any >> bits % 12;
        if (shape == Shape::runs && bits % (rank % 3 == 0 ? 200 : 3) == 0) rank = any;
        if (shape == Shape::markov) rank = (5 * rank + 1 + (bits % 64 == 0 ? any : bits % 3)) % symbols;
        if (shape == Shape::words) rank = i % 4 == 0 ? any : (i % 4 + (bits % 50 == 0 ? 1 : 0)) % symbols;
        data[i] = static_cast<std::uint8_t>(first + rank * step);
    }
    return data;
}

// In bytes, with 0 or 1 bytes of context.
inline double entropy(ByteView data, int order = 0) {
    std::vector<double> pairs(65536);
    std::vector<double> totals(256);
    std::size_t context = 0;
    for (const std::uint8_t symbol : data) {
        ++pairs[context * 256 + symbol];
        ++totals[context];
        context = order == 0 ? 0 : symbol;
    }
    double bits = 0;
    for (std::size_t i = 0; i < pairs.size(); ++i) {
        if (pairs[i] > 0) bits -= pairs[i] * std::log2(pairs[i] / totals[i / 256]);
    }
    return bits / 8;
}

}  // namespace ransack::test
