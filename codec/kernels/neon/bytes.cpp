#include "kernels/neon/byte_vector.hpp"

#include "kernels/generic/byte_loops.hpp"

namespace ransack::kernels {

template <>
const ByteKernels& implementation<ByteKernels, Isa::neon>() {
    return simd::kByteLoops;
}

}  // namespace ransack::kernels
