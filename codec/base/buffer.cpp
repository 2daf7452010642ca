#include "base/buffer.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <limits>
#include <new>

namespace ransack {

void prefer_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t size) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t kPage = 4096;
    const std::size_t lead = reinterpret_cast<std::uintptr_t>(data) % kPage;
    if (size >= std::size_t{4} << 20) madvise(static_cast<std::uint8_t*>(data) - lead, size + lead, MADV_HUGEPAGE);
#endif
}

void Buffer::grow(std::size_t capacity) {
    if (capacity > std::numeric_limits<std::size_t>::max() / 2) throw std::bad_alloc();
    const std::size_t wanted = std::max({capacity + 1, capacity_ + capacity_ / 2, kSlack});
    void* grown = std::realloc(data_, wanted + kSlack);
    if (grown == nullptr) throw std::bad_alloc();
    data_ = static_cast<std::uint8_t*>(grown);
    capacity_ = wanted;
    prefer_huge_pages(data_, wanted + kSlack);
}

}  // namespace ransack
