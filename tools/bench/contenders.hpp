// The codecs that the benchmark compares.
#pragma once

#include <cstdlib>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "ransack/bytes.hpp"

namespace ransack::bench {

// htscodecs allocates what it returns, so every contender does.
struct Output {
    std::unique_ptr<std::uint8_t, decltype(&std::free)> bytes{nullptr, std::free};
    std::size_t size = 0;

    [[nodiscard]] ByteView view() const { return {bytes.get(), size}; }
};

struct Contender {
    std::string table;
    std::string name;
    std::function<Output(ByteView data)> encode;
    std::function<Output(ByteView stream, std::size_t size)> decode;
};

// HTSCODECS names the peer's library; the default is the system's. Throws if it cannot be opened.
std::vector<Contender> contenders();

}  // namespace ransack::bench
