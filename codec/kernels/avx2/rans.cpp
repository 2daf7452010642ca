#include "kernels/rans.hpp"

namespace ransack::kernels {

template <>
const RansKernels& implementation<RansKernels, Isa::avx2>() {
    return implementation<RansKernels, Isa::scalar>();
}

}  // namespace ransack::kernels
