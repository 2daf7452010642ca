#include "kernels/avx2/byte_vector.hpp"

#include "kernels/generic/byte_loops.hpp"

namespace ransack::kernels {

template <>
const ByteKernels& implementation<ByteKernels, Isa::avx2>() {
    return simd::kByteLoops;
}

}  // namespace ransack::kernels
