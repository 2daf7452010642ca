// The byte loops for any vector width. An instruction set's byte_vector.hpp comes first.
#pragma once

#include "kernels/generic/byte_count.hpp"
#include "kernels/generic/byte_map.hpp"
#include "kernels/generic/byte_runs.hpp"

namespace ransack::kernels::simd {

static constexpr ByteKernels kByteLoops = {find_symbols, count,      list_nonzero, translate, translate_nibbles,
                                           pair_bytes,   pair_words, transpose,    pack,      unpack,
                                           run_heads,    split_runs, expand_runs,  rank_pairs};

}  // namespace ransack::kernels::simd
