#include "base/default_floats.hpp"

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace ransack {

#if defined(__x86_64__)

// fesetenv() would also load the x87 unit's state, which takes hundreds of cycles, and which no float or double uses.
DefaultFloats::DefaultFloats() : hosts_(_mm_getcsr()) {
    if ((hosts_ & ~_MM_EXCEPT_MASK) != _MM_MASK_MASK) _mm_setcsr(_MM_MASK_MASK);
}

DefaultFloats::~DefaultFloats() {
    if (_mm_getcsr() != hosts_) _mm_setcsr(hosts_);
}

#else

DefaultFloats::DefaultFloats() : hosts_() {
    std::fegetenv(&hosts_);
    std::fesetenv(FE_DFL_ENV);
}

DefaultFloats::~DefaultFloats() { std::fesetenv(&hosts_); }

#endif

}  // namespace ransack
