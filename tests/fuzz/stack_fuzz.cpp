// Takes a categorical model's counts from the first bytes, and a stack from the rest. Pushing what was popped must
// restore the stack.
#include <cstdlib>

#include "ransack/stack.hpp"
#include "support/errors.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
    using namespace ransack;
    if (size == 0 || size < bytes[0] + 2U) return 0;
    std::vector<std::uint32_t> counts = {1};
    for (std::size_t i = 1; i <= bytes[0]; ++i) counts.push_back((bytes[i] & 7U) << (bytes[i] >> 3));
    const CategoricalModel categorical = CategoricalModel::from_counts(counts);
    const ByteView stored = ByteView(bytes, size).subspan(bytes[0] + 1U);
    StackCoder coder;
    if (test::error_of([&] { coder = StackCoder(stored); })) return 0;

    const auto with_model = [&](std::size_t i, auto use) {
        const unsigned bits = 1 + bytes[i] % kMaxStackBits;
        if (i % 3 == 0) use(categorical);
        if (i % 3 == 1) use(UniformModel{(std::uint64_t{bytes[i]} + 1) << bytes[i - 1] % 25});
        if (i % 3 == 2) use(BinaryModel{1 + bytes[i - 1] * 65793U % ((1U << bits) - 1), bits});
    };
    std::vector<std::uint32_t> symbols(size);
    for (std::size_t i = 0; i < size; ++i) with_model(i, [&](const auto& model) { symbols[i] = coder.pop(model); });
    for (std::size_t i = size; i-- > 0;) with_model(i, [&](const auto& model) { coder.push(symbols[i], model); });
    if (coder.bytes() != Bytes(stored.begin(), stored.end())) std::abort();
    return 0;
}
