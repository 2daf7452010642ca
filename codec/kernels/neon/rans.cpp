#include "kernels/rans.hpp"

namespace ransack::kernels {

template <>
const RansKernels& implementation<RansKernels, Isa::neon>() {
    return implementation<RansKernels, Isa::scalar>();
}

}  // namespace ransack::kernels
