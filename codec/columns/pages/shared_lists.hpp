// What the pages of a slice have in common, once decoded: tables, dictionaries and the slice's bases. Each thing is
// decoded when a page first needs it, and never changes afterwards, so pages on several threads can share it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <map>
#include <mutex>
#include <new>
#include <utility>

#include "base/arena.hpp"
#include "ransack/error.hpp"

namespace ransack::columns {

// Bounds the memory and time that a page, or a slice's shared bytes, can claim, whatever they say.
struct Budget {
    std::size_t raw_bytes;
    std::size_t left;

    explicit Budget(std::size_t raw) : raw_bytes(raw), left(32 * raw + (std::size_t{1} << 20)) {}
};

class SharedLists {
public:
    explicit SharedLists(std::size_t raw_bytes) : budget_(raw_bytes) {}

    // What make(arena, budget) gave for the bytes at `stored`. It must depend on those bytes alone. An
    // Error is kept too, as each attempt would leave more in the arena.
    template <class Make>
    const auto& once(const std::uint8_t* stored, Make make) {
        using T = decltype(make(arena_, budget_));
        static constexpr char kMaker = 0;  // a forged page could lead two makers to the same bytes
        const std::lock_guard lock(mutex_);
        Made& made = made_[{stored, &kMaker}];
        if (made.error) std::rethrow_exception(made.error);
        try {
            if (made.value == nullptr) made.value = new (arena_.array<T>(1).data()) T(make(arena_, budget_));
        } catch (const Error&) {
            made.error = std::current_exception();
            throw;
        }
        return *static_cast<const T*>(made.value);
    }

private:
    struct Made {
        const void* value = nullptr;
        std::exception_ptr error;
    };

    std::mutex mutex_;
    Arena arena_;
    Budget budget_;
    std::map<std::pair<const std::uint8_t*, const void*>, Made> made_;
};

}  // namespace ransack::columns
