// Whether the x86 decoders fetch table entries with gathers or with scalar loads. Gathers are quicker on some CPUs, and
// several times slower on others, depending on microcode that a virtual machine hides. Both give the same bytes.
#pragma once

#include "kernels/rans.hpp"

namespace ransack::kernels {

// Races the two sets' order-0 decoders, for some microseconds.
bool gathers_are_quicker(const RansKernels& with, const RansKernels& without);

enum class Gathers { if_quicker, always, never };

// For tests and benchmarks.
void set_gathers(Gathers policy);

bool use_gathers(bool quicker);

}  // namespace ransack::kernels
