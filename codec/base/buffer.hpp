// A growable array of bytes that, unlike std::vector, leaves new space uninitialised.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "base/endian.hpp"
#include "ransack/bytes.hpp"

namespace ransack {

// For an array that is filled once and read many times. If it is large, that saves most of its faults and TLB misses.
void prefer_huge_pages(void* data, std::size_t size);

class Buffer {
public:
    // Once anything is allocated, this many bytes past the capacity may be read or overwritten by wide copies.
    static constexpr std::size_t kSlack = 64;

    Buffer() = default;
    Buffer(const Buffer&) = delete;
    Buffer& operator=(const Buffer&) = delete;
    Buffer(Buffer&& other) noexcept { swap(other); }
    Buffer& operator=(Buffer&& other) noexcept {
        swap(other);
        return *this;
    }
    ~Buffer() { std::free(data_); }

    [[nodiscard]] std::uint8_t* data() { return data_; }
    [[nodiscard]] const std::uint8_t* data() const { return data_; }
    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] std::size_t capacity() const { return capacity_; }
    [[nodiscard]] bool empty() const { return size_ == 0; }
    [[nodiscard]] ByteView view() const { return {data_, size_}; }
    [[nodiscard]] MutableBytes span() { return {data_, size_}; }
    std::uint8_t& operator[](std::size_t at) { return data_[at]; }
    std::uint8_t operator[](std::size_t at) const { return data_[at]; }

    void clear() { size_ = 0; }

    // Afterwards data() is never null.
    void reserve(std::size_t capacity) {
        if (capacity >= capacity_) [[unlikely]]
            grow(capacity);
    }

    void resize(std::size_t size) {
        reserve(size);
        size_ = size;
    }

    // Adds `count` uninitialised bytes and returns the first.
    std::uint8_t* extend(std::size_t count) {
        const std::size_t at = size_;
        resize(at + count);
        return data_ + at;
    }

    void push(std::uint8_t byte) { *extend(1) = byte; }

    void append(ByteView bytes) {
        if (!bytes.empty()) std::memcpy(extend(bytes.size()), bytes.data(), bytes.size());
    }

    // Little-endian.
    template <class T>
    void put(T value) {
        store<T>(extend(sizeof value), value);
    }

    // LEB128: seven bits a byte, lowest first, the top bit set on all but the last.
    void put_varint(std::uint64_t value) {
        for (; value >= 0x80; value >>= 7) push(static_cast<std::uint8_t>(value | 0x80));
        push(static_cast<std::uint8_t>(value));
    }

    void swap(Buffer& other) noexcept {
        std::swap(data_, other.data_);
        std::swap(size_, other.size_);
        std::swap(capacity_, other.capacity_);
    }

private:
    void grow(std::size_t capacity);

    std::uint8_t* data_ = nullptr;
    std::size_t size_ = 0;
    std::size_t capacity_ = 0;
};

}  // namespace ransack
