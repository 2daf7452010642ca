// Memory that ends, or starts, at a page that cannot be touched.
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <new>

#include "ransack/bytes.hpp"

namespace ransack::test {

class Guarded {
public:
    explicit Guarded(std::size_t capacity) : page_(sysconf(_SC_PAGESIZE)), capacity_((capacity / page_ + 1) * page_) {
        void* pages = mmap(nullptr, capacity_ + 2 * page_, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (pages == MAP_FAILED) throw std::bad_alloc();
        start_ = static_cast<std::uint8_t*>(pages) + page_;
        if (mprotect(start_, capacity_, PROT_READ | PROT_WRITE) != 0) throw std::bad_alloc();
    }
    Guarded(const Guarded&) = delete;
    Guarded& operator=(const Guarded&) = delete;
    ~Guarded() { munmap(start_ - page_, capacity_ + 2 * page_); }

    MutableBytes span(std::size_t size, bool at_end = true) {
        return {at_end ? start_ + capacity_ - size : start_, size};
    }

    MutableBytes hold(ByteView bytes, bool at_end = true) {
        const MutableBytes copy = span(bytes.size(), at_end);
        std::copy(bytes.begin(), bytes.end(), copy.begin());
        return copy;
    }

private:
    std::size_t page_;
    std::size_t capacity_;
    std::uint8_t* start_;
};

}  // namespace ransack::test
