// Working memory that each thread keeps between calls, so that small blocks pay for no page faults.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/buffer.hpp"

namespace ransack::ans {

// Borrows an empty Buffer from the thread's pool for as long as it lives.
class Scratch {
public:
    Scratch();
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch();

    [[nodiscard]] Buffer& buffer() { return buffer_; }
    [[nodiscard]] ByteView view() const { return buffer_.view(); }

    // Room for `count` uninitialised values, on a cache line's boundary and followed by Buffer::kSlack bytes.
    // It replaces whatever the scratch held.
    template <class T = std::uint8_t>
    T* array(std::size_t count) {
        return static_cast<T*>(aligned(count * sizeof(T)));
    }

private:
    void* aligned(std::size_t bytes);

    Buffer buffer_;
};

}  // namespace ransack::ans
