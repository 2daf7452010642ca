// Latency matters more in these loops than the number of operations, which is what compilers minimise.
#pragma once

namespace ransack::kernels {

// The value, computed as written: the compiler cannot merge it into the sums that use it.
template <class T>
[[gnu::always_inline]] static inline T settled(T value) {
    if constexpr (sizeof(T) <= sizeof(void*)) {
        asm("" : "+r"(value));
    } else {
#if defined(__x86_64__)
        asm("" : "+v"(value));
#else
        asm("" : "+w"(value));
#endif
    }
    return value;
}

}  // namespace ransack::kernels
