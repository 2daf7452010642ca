// The four-lane loops as compiled for BMI2, which AVX-512 uses too.
#pragma once

#include "kernels/rans.hpp"

namespace ransack::kernels {

extern const FourLaneLoops kFourLanesWithBmi2;

}  // namespace ransack::kernels
