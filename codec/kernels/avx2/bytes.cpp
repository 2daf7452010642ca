#include "kernels/bytes.hpp"

namespace ransack::kernels {

template <>
const ByteKernels& implementation<ByteKernels, Isa::avx2>() {
    return implementation<ByteKernels, Isa::scalar>();
}

}  // namespace ransack::kernels
