// The record loops on 32 bytes at once.
#include <immintrin.h>

#include "kernels/generic/record_loops.hpp"

namespace ransack::kernels {
namespace {

struct Steps {
    using Bytes = uint8_t __attribute__((vector_size(32)));

    static Bytes reverse_if(Bytes bytes, bool reversed) {
        const __m256i flip = _mm256_set1_epi32(reversed ? -1 : 0);
        const __m256i within =
            _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
        const __m256i across = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
        const __m256i halves = _mm256_shuffle_epi8(__m256i(bytes), within ^ (flip & _mm256_set1_epi8(15)));
        return Bytes(_mm256_permutevar8x32_epi32(halves, across ^ (flip & _mm256_set1_epi32(4))));
    }

    static Bytes pack(Bytes first, Bytes second) {
        const auto join = [](Bytes codes) {
            return _mm256_maddubs_epi16(__m256i(codes & 15), _mm256_set1_epi16(0x0110));
        };
        return Bytes(_mm256_permute4x64_epi64(_mm256_packus_epi16(join(first), join(second)), 0xd8));
    }
};

}  // namespace

template <>
const RecordLoops& implementation<RecordLoops, Isa::avx2>() {
    return kRecordLoops<Steps>;
}

// Reads are too short to gain from wider vectors.
template <>
const RecordLoops& implementation<RecordLoops, Isa::avx512>() {
    return kRecordLoops<Steps>;
}

}  // namespace ransack::kernels
