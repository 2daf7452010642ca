// Holds the compiler to the code as written. It minimises operations, and these loops are bound by latency.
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

// step(0) to step(kCount - 1), spelt out, so that arrays indexed by the argument stay in registers.
template <unsigned kCount, class Step>
[[gnu::always_inline]] static inline void unrolled(Step step) {
    if constexpr (kCount > 0) {
        unrolled<kCount - 1>(step);
        step(kCount - 1);
    }
}

}  // namespace ransack::kernels
