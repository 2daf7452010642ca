// A slice outgrows the caches, and hardware prefetching stops at each page, so long passes ask ahead for themselves.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ransack {

// Asks for the `bytes` that lie `ahead` of `at`. They need not exist. Internal linkage, as kernels include this.
static inline void prefetch(const void* at, std::ptrdiff_t ahead, std::size_t bytes = 1) {
    const std::uintptr_t first = reinterpret_cast<std::uintptr_t>(at) + static_cast<std::uintptr_t>(ahead);
    for (std::size_t line = 0; line < bytes; line += 64) {
        __builtin_prefetch(reinterpret_cast<const void*>(first + line));  // NOLINT(performance-no-int-to-ptr)
    }
}

}  // namespace ransack
