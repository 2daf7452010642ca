// Decodes any bytes as both rANS formats, and encodes them under options taken from their first two. Every kernel must
// give the same bytes or the same kind of error.
#include <cstdlib>
#include <utility>

#include "kernels/gathers.hpp"
#include "ransack/kernel.hpp"
#include "ransack/rans.hpp"
#include "support/errors.hpp"

namespace {

using namespace ransack;

using Outcome = std::pair<std::optional<ErrorKind>, Bytes>;

template <class Work>
Outcome on_every_kernel(Work work) {
    std::optional<Outcome> first;
    for (const std::string_view name : available_kernels()) {
        use_kernel(name);
        Outcome outcome;
        outcome.first = test::error_of([&] { outcome.second = work(); });
        if (first && outcome != *first) std::abort();
        first = std::move(outcome);
    }
    return first.value_or(Outcome());
}

template <class Encode, class Decode>
void round_trip(ByteView data, std::size_t bound, Encode encode, Decode decode) {
    const Bytes stream = on_every_kernel(encode).second;
    const Outcome back = on_every_kernel([&] { return decode(stream, data.size()); });
    if (stream.size() > bound || back != Outcome(std::nullopt, {data.begin(), data.end()})) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
    constexpr std::size_t kLimit = 1 << 17;
    const ByteView input(bytes, size);
    kernels::set_gathers(size % 2 == 0 ? kernels::Gathers::always : kernels::Gathers::never);
    on_every_kernel([&] { return ransNx16_decode(input, kLimit); });

    // A 4x8 stream's own length is mended, or few mutations would get past it.
    Bytes mended(input.begin(), input.end());
    for (std::size_t i = 0; i < 4 && size >= 9; ++i) mended[1 + i] = static_cast<std::uint8_t>((size - 9) >> 8 * i);
    on_every_kernel([&] { return rans4x8_decode(mended, kLimit); });

    if (size < 2) return 0;
    const ByteView data = input.subspan(2);
    const RansNx16Options options = {Order(bytes[0] % 3),          Lanes(bytes[0] / 3 % 3),
                                     Transform(bytes[0] / 9 % 3),  Transform(bytes[0] / 27 % 3),
                                     Transform(bytes[0] / 81 % 3), bytes[1]};
    if (options.stripes == 0) {
        round_trip(
            data, rans4x8_bound(data.size()), [&] { return rans4x8_encode(data, {options.order}); }, rans4x8_decode);
    } else {
        round_trip(
            data, ransNx16_bound(data.size()), [&] { return ransNx16_encode(data, options); }, ransNx16_decode);
    }
    return 0;
}
