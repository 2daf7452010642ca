#include "kernels/avx512/byte_vector.hpp"

#include "kernels/generic/byte_loops.hpp"

namespace ransack::kernels {

template <>
const ByteKernels& implementation<ByteKernels, Isa::avx512>() {
    return simd::kByteLoops;
}

}  // namespace ransack::kernels
