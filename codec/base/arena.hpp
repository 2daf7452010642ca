// Working memory that is handed out by bumping a pointer and kept from one job to the next, so that a steady stream of
// jobs takes no page faults.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <type_traits>
#include <vector>

#include "base/buffer.hpp"

namespace ransack {

class Arena {
public:
    // This many bytes on either side of an array may be read, and as many after it overwritten, by wide copies.
    static constexpr std::size_t kSlack = 64;

    // Releases all that was allocated during its life.
    class Scope {
    public:
        explicit Scope(Arena& arena) : arena_(arena), chunk_(arena.chunk_), used_(arena.used_) {}
        Scope(const Scope&) = delete;
        Scope& operator=(const Scope&) = delete;
        ~Scope() { arena_.rewind(chunk_, used_); }

    private:
        Arena& arena_;
        std::size_t chunk_;
        std::size_t used_;
    };

    // Uninitialised.
    template <class T>
    std::span<T> array(std::size_t count) {
        static_assert(std::is_trivially_destructible_v<T>);
        // NOLINTNEXTLINE(bugprone-sizeof-expression): T may be a pointer
        return {static_cast<T*>(allocate(count * sizeof(T))), count};
    }

    template <class T>
    std::span<T> filled(std::size_t count, T value = {}) {
        const std::span<T> items = array<T>(count);
        std::fill(items.begin(), items.end(), value);
        return items;
    }

    template <class T>
    std::span<T> copy(std::span<const T> items) {
        const std::span<T> copied = array<T>(items.size());
        std::copy(items.begin(), items.end(), copied.begin());
        return copied;
    }

    // Releases everything.
    void reset() {
        rewind(0, 0);
        lent_used_ = 0;
    }

    // Long arrays come from `room` while it lasts, until the next call. Only reset() releases those.
    void lend(MutableBytes room) {
        lent_ = room;
        lent_used_ = 0;
    }

private:
    void* allocate(std::size_t bytes);
    void rewind(std::size_t chunk, std::size_t used);

    std::vector<Buffer> chunks_;
    std::size_t chunk_ = 0;
    std::size_t used_ = 0;
    MutableBytes lent_;
    std::size_t lent_used_ = 0;
};

// A list that is filled up to a capacity known beforehand.
template <class T>
class List {
public:
    List() = default;
    List(Arena& arena, std::size_t capacity) : first_(arena.array<T>(capacity).data()), end_(first_) {}

    void push(T item) { *end_++ = item; }

    // Without a branch. It writes one place past the list either way, which the arena's slack allows.
    void push_if(bool wanted, T item) {
        *end_ = item;
        end_ += wanted ? 1 : 0;
    }

    [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(end_ - first_); }
    [[nodiscard]] std::span<T> span() const { return {first_, size()}; }

private:
    T* first_ = nullptr;
    T* end_ = nullptr;
};

}  // namespace ransack
