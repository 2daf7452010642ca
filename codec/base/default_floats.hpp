// A host program is free to round another way, to flush tiny floats to zero (as -ffast-math does) or to trap on an
// inexact result. None of that may reach our arithmetic.
#pragma once

#include <cfenv>

namespace ransack {

// Gives this thread IEEE 754's default environment, and puts the host's back when destroyed. Out of line, so that a
// kernel may use it.
class DefaultFloats {
public:
    DefaultFloats();
    DefaultFloats(const DefaultFloats&) = delete;
    DefaultFloats& operator=(const DefaultFloats&) = delete;
    ~DefaultFloats();

private:
#if defined(__x86_64__)
    unsigned hosts_;
#else
    std::fenv_t hosts_;
#endif
};

}  // namespace ransack
