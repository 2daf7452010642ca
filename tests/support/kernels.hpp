// Runs a check on every kernel that the machine has.
#pragma once

#include <gtest/gtest.h>

#include <string>

#include "ransack/kernel.hpp"

namespace ransack::test {

template <class Check>
void on_every_kernel(Check check) {
    struct Restore {
        std::string_view name = kernel_name();
        ~Restore() { use_kernel(name); }
    } const restore;
    for (const std::string_view name : available_kernels()) {
        SCOPED_TRACE("kernel " + std::string(name));
        use_kernel(name);
        check();
    }
}

}  // namespace ransack::test
