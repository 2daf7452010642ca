// Unaligned little-endian loads and stores.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

namespace ransack {

static_assert(std::endian::native == std::endian::little, "Ransack runs on little-endian machines only");

// Internal linkage: kernels include this under their own instruction-set flags.
template <class T>
static inline T load(const void* from) {
    T value;
    std::memcpy(&value, from, sizeof value);
    return value;
}

template <class T>
static inline void store(void* to, T value) {
    std::memcpy(to, &value, sizeof value);
}

}  // namespace ransack
