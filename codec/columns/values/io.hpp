// What every model writes to and reads from.
//
// A list is either paged or whole. A paged list has its form and tables in the slice's shared bytes, and its items in
// their pages; what is read from the shared bytes may not depend on the page, even where the list has no items. A whole
// list has both in one run of bytes, and none if it is empty. Format 1 has only whole lists.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "base/arena.hpp"
#include "base/buffer.hpp"
#include "base/byte_reader.hpp"
#include "base/endian.hpp"
#include "columns/pages/cuts.hpp"
#include "columns/pages/page_writer.hpp"
#include "columns/pages/shared_lists.hpp"

struct ZSTD_CCtx_s;
struct ZSTD_DCtx_s;

namespace ransack::columns {

class PrecedentCursor;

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
    kReference,
    kMethodCount,
};

// `keep` lasts for the slice. `scratch` is for temporaries, under an Arena::Scope.
struct Writer {
    Arena& keep;
    Arena& scratch;
    Buffer& out;  // the shared bytes
    ZSTD_CCtx_s* zstd;
    PageWriter* pages = nullptr;  // null for whole lists
    PrecedentCursor* precedents = nullptr;
    std::uint32_t methods = 0;
    std::uint8_t model = 0;  // the column's

    void used(Method method) { methods |= 1U << method; }

    [[nodiscard]] bool paged() const { return pages != nullptr; }
    [[nodiscard]] bool skips(std::size_t count) const { return count == 0 && !paged(); }

    // Where a page's items go, if they are not coded.
    Buffer& page(std::size_t number) { return paged() ? pages->plain(number) : out; }

    // Stores what write(a writer of whole lists) writes, for Reader::shared().
    template <class Write>
    void shared(Write write) {
        if (!paged()) return write(*this);
        Writer whole{keep, scratch, out, zstd, nullptr, precedents};
        const std::size_t start = out.size();
        write(whole);
        methods |= whole.methods;
        const std::size_t end = out.size();
        out.put_varint(end - start);
        move_back(end, start);
    }

    // Moves the output from `from` on back to `to`, ahead of what was written there first.
    void move_back(std::size_t from, std::size_t to) {
        if (from == to) return;
        const Arena::Scope scope(scratch);
        const ByteView moved = scratch.copy(out.view().subspan(from));
        std::memmove(out.data() + to + moved.size(), out.data() + to, from - to);
        std::ranges::copy(moved, out.data() + to);
    }
};

// `keep` lasts for the page.
struct Reader {
    Arena& keep;
    Arena& scratch;
    ByteReader in;  // the shared bytes
    ZSTD_DCtx_s* zstd;
    Budget& budget;
    StackReader* stack = nullptr;  // null for whole lists
    SharedLists* lists = nullptr;
    std::uint8_t model = 0;  // the column's

    [[nodiscard]] bool paged() const { return stack != nullptr; }
    [[nodiscard]] bool skips(std::size_t count) const { return count == 0 && !paged(); }

    // Where the page's items are, if they are not coded.
    ByteReader& page() { return paged() ? stack->plain : in; }

    // What read(a reader of whole lists) gives, once for the slice. It must depend on nothing but what it reads, and
    // leave its result in that reader's `keep`, where nobody may change it. A page that has no use for it gets T{}.
    template <class Read>
    auto shared(Read read, bool wanted = true) -> decltype(read(*this)) {
        if (!paged()) return read(*this);
        const ByteView bytes = in.take(in.varint());
        if (!wanted) return {};
        return lists->once(bytes.data(), [&](Arena& arena, Budget& slice_budget) {
            const Arena::Scope scope(scratch);
            Reader whole{arena, scratch, {bytes, "a shared list"}, zstd, slice_budget};
            const auto result = read(whole);
            if (!whole.in.done()) fail_corrupt("a shared list has bytes left over");
            return result;
        });
    }

    // Passes on a number of things that are about to be decoded, if the slice can hold so many.
    std::size_t claim(std::uint64_t count) {
        if (count > 2 * budget.raw_bytes + 64 || count > budget.left) fail_corrupt("a column is larger than its slice");
        budget.left -= count;
        return count;
    }

    // For decoding tables, which take far more room than their stored form. An encoder spends tables only on streams
    // that are long enough to pay for them.
    void charge(std::size_t table_bytes) {
        if (table_bytes / 16 > budget.left) fail_corrupt("a slice has more tables than it can use");
        budget.left -= table_bytes / 16;
    }

    // As claim(), for the sum of some sizes.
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
    const std::size_t count = indices.size();
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) picked[i] = items[indices[i]];
    return picked;
}

// The i below `count` for which wanted(i) holds.
template <class Wanted>
Numbers indices_where(Arena& arena, std::size_t count, Wanted wanted) {
    List<std::uint32_t> indices(arena, count);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) indices.push_if(wanted(i), static_cast<std::uint32_t>(i));
    return indices.span();
}

// Where `byte` occurs. Words without it are passed over.
inline Numbers indices_of(Arena& arena, ByteView bytes, std::uint8_t byte) {
    constexpr std::uint64_t kOnes = 0x0101010101010101;
    List<std::uint32_t> indices(arena, bytes.size());
    std::size_t at = 0;
    for (; at + 16 <= bytes.size(); at += 16) {
        const std::uint64_t low = load<std::uint64_t>(&bytes[at]) ^ byte * kOnes;
        const std::uint64_t high = load<std::uint64_t>(&bytes[at + 8]) ^ byte * kOnes;
        if (((((low - kOnes) & ~low) | ((high - kOnes) & ~high)) & kOnes << 7) == 0) continue;
        for (std::size_t i = at; i < at + 16; ++i) indices.push_if(bytes[i] == byte, static_cast<std::uint32_t>(i));
    }
    for (; at < bytes.size(); ++at) indices.push_if(bytes[at] == byte, static_cast<std::uint32_t>(at));
    return indices.span();
}

// Unlike std::ranges::max, it runs in vectors.
template <class T>
std::remove_const_t<T> greatest(std::span<T> items) {
    std::remove_const_t<T> most = 0;
    for (const T item : items) most = item > most ? item : most;
    return most;
}

}  // namespace ransack::columns
