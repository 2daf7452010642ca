#include "kernels/avx2/four_lanes.hpp"

#include "kernels/generic/four_lanes.hpp"

namespace ransack::kernels {

constinit const FourLaneLoops kFourLanesWithBmi2 = four_lanes::kLoops;

}  // namespace ransack::kernels
