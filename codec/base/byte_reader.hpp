// A cursor over untrusted bytes. Reading past the end throws ErrorKind::truncated.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/endian.hpp"
#include "base/fail.hpp"
#include "ransack/bytes.hpp"

namespace ransack {

class ByteReader {
public:
    ByteReader() = default;

    // `what` names the data in error messages, and must outlive the reader.
    ByteReader(ByteView bytes, const char* what) : at_(bytes.data()), end_(bytes.data() + bytes.size()), what_(what) {}

    [[nodiscard]] std::size_t remaining() const { return static_cast<std::size_t>(end_ - at_); }
    [[nodiscard]] bool done() const { return at_ == end_; }
    [[nodiscard]] ByteView rest() const { return {at_, remaining()}; }

    ByteView take(std::uint64_t count) {
        if (count > remaining()) fail_truncated(what_);
        const ByteView taken(at_, count);
        at_ += count;
        return taken;
    }

    std::uint8_t byte() {
        if (at_ == end_) fail_truncated(what_);
        return *at_++;
    }

    // Little-endian.
    template <class T>
    T get() {
        return load<T>(take(sizeof(T)).data());
    }

    // LEB128, as Buffer::put_varint writes it.
    std::uint64_t varint() {
        std::uint64_t value = 0;
        for (unsigned shift = 0; shift < 64; shift += 7) {
            const std::uint8_t next = byte();
            value |= std::uint64_t{next & 0x7fU} << shift;
            if (next < 0x80) return value;
        }
        fail_corrupt(what_);
    }

    // A varint that the format bounds.
    std::uint64_t varint_up_to(std::uint64_t limit) {
        const std::uint64_t value = varint();
        if (value > limit) fail_corrupt(what_);
        return value;
    }

private:
    const std::uint8_t* at_ = nullptr;
    const std::uint8_t* end_ = nullptr;
    const char* what_ = "a stream";
};

}  // namespace ransack
