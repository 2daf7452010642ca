// The instruction set that the inner loops run on. Every kernel writes the same bytes.
#pragma once

#include <string_view>
#include <vector>

#include "ransack/export.h"

namespace ransack {

// The kernel in use: "scalar", "avx2", "avx512" or "neon". It is the best that the machine has, unless RANSACK_KERNEL
// names another. Throws invalid_argument when that variable names one that cannot run here.
RANSACK_API std::string_view kernel_name();

// The kernels that can run here, slowest first.
RANSACK_API std::vector<std::string_view> available_kernels();

// Switches the whole process to another kernel. Throws invalid_argument when it cannot run here.
RANSACK_API void use_kernel(std::string_view name);

}  // namespace ransack
