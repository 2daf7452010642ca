#include "kernels/rans.hpp"

namespace ransack::kernels {

template <>
const RansKernels& implementation<RansKernels, Isa::avx512>() {
    return implementation<RansKernels, Isa::scalar>();
}

}  // namespace ransack::kernels
