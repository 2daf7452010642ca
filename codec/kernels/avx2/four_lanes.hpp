// The four-lane loops for AVX2 and BMI2, which AVX-512 uses too.
#pragma once

#include "kernels/rans.hpp"

namespace ransack::kernels {

extern const FourLaneLoops kFourLanesWithBmi2;

}  // namespace ransack::kernels
