// What every model writes to and reads from.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/arena.hpp"
#include "base/buffer.hpp"
#include "base/byte_reader.hpp"

struct ZSTD_CCtx_s;
struct ZSTD_DCtx_s;

namespace ransack::columns {

using Numbers = std::span<std::uint32_t>;
using NumberView = std::span<const std::uint32_t>;

inline constexpr std::uint32_t kNone = ~std::uint32_t{0};

// The coders and notable models of a column, as bits in its directory entry. A stream's coder id is its bit's number.
enum Method : std::uint8_t {
    kRaw,
    kConstant,
    kRansNx16,
    kAdaptive,
    kContext,
    kZstd,
    kTokens,
    kPredicted,
    kRepeats,
    kMatches,
    kPerBase,
    kModifications,
    kArrays,
    kConsensus,
    kMethodCount,
};

// `keep` lasts for the slice. `scratch` is for temporaries, under an Arena::Scope.
struct Writer {
    Arena& keep;
    Arena& scratch;
    Buffer& out;
    ZSTD_CCtx_s* zstd;
    std::uint32_t methods = 0;

    void used(Method method) { methods |= 1U << method; }

    // Moves the output from `from` on back to `to`, ahead of what was written there first.
    void move_back(std::size_t from, std::size_t to) {
        if (from == to) return;
        const Arena::Scope scope(scratch);
        const ByteView moved = scratch.copy(out.view().subspan(from));
        std::memmove(out.data() + to + moved.size(), out.data() + to, from - to);
        std::ranges::copy(moved, out.data() + to);
    }
};

// Bounds the memory and time that a slice can claim, whatever its bytes say.
struct Budget {
    std::size_t raw_bytes;
    std::size_t left;

    explicit Budget(std::size_t raw) : raw_bytes(raw), left(32 * raw + (std::size_t{1} << 20)) {}
};

struct Reader {
    Arena& keep;
    Arena& scratch;
    ByteReader in;
    ZSTD_DCtx_s* zstd;
    Budget& budget;

    // Passes on a number of things that are about to be decoded, if the slice can hold so many.
    std::size_t claim(std::uint64_t count) {
        if (count > 2 * budget.raw_bytes + 64 || count > budget.left) fail_corrupt("a column is larger than its slice");
        budget.left -= count;
        return count;
    }

    // Likewise for the sum of some sizes.
    std::size_t claim_sum(NumberView sizes) {
        std::uint64_t sum = 0;
        for (const std::uint32_t size : sizes) sum += size;
        return claim(sum);
    }
};

// The next of a column's decoded values. Counts come from the file, so running out is an error.
template <class T>
class Queue {
public:
    Queue() = default;
    explicit Queue(std::span<T> items) : at_(items.data()), end_(items.data() + items.size()) {}

    T pop() { return take(1)[0]; }

    std::span<T> take(std::size_t count) {
        if (count > static_cast<std::size_t>(end_ - at_)) fail_corrupt("a column's streams disagree in length");
        at_ += count;
        return {at_ - count, count};
    }

private:
    T* at_ = nullptr;
    T* end_ = nullptr;
};

// items[indices[i]] for each i.
template <class T>
std::span<std::remove_const_t<T>> pick(Arena& arena, std::span<T> items, NumberView indices) {
    const auto picked = arena.array<std::remove_const_t<T>>(indices.size());
    for (std::size_t i = 0; i < indices.size(); ++i) picked[i] = items[indices[i]];
    return picked;
}

// The i below `count` for which wanted(i) holds.
template <class Wanted>
Numbers indices_where(Arena& arena, std::size_t count, Wanted wanted) {
    List<std::uint32_t> indices(arena, count);
    for (std::uint32_t i = 0; i < count; ++i) indices.push_if(wanted(i), i);
    return indices.span();
}

}  // namespace ransack::columns
