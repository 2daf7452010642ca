#include "base/buffer.hpp"

#include <algorithm>
#include <limits>
#include <new>

namespace ransack {

void Buffer::grow(std::size_t capacity) {
    if (capacity > std::numeric_limits<std::size_t>::max() / 2) throw std::bad_alloc();
    const std::size_t wanted = std::max({capacity + 1, capacity_ + capacity_ / 2, kSlack});
    void* grown = std::realloc(data_, wanted + kSlack);
    if (grown == nullptr) throw std::bad_alloc();
    data_ = static_cast<std::uint8_t*>(grown);
    capacity_ = wanted;
}

}  // namespace ransack
