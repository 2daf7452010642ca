#include "ans/count.hpp"

namespace ransack::ans {

Histogram count_bytes(ByteView data) {
    Histogram counts{};
    for (const std::uint8_t byte : data) ++counts[byte];
    return counts;
}

}  // namespace ransack::ans
