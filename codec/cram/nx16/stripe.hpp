// STRIPE: byte i goes to stream i % count, and each stream is coded on its own.
#pragma once

#include <cstddef>

#include "ans/scratch.hpp"

namespace ransack::cram::nx16 {

// Memory for the streams of `size` bytes of data.
class Stripes {
public:
    Stripes(std::size_t size, std::size_t count);

    [[nodiscard]] std::size_t count() const { return count_; }

    [[nodiscard]] MutableBytes operator[](std::size_t stream) const {
        return {streams_ + stream * stride_, rows_ + (stream < remainder_ ? 1 : 0)};
    }

    void split(ByteView data);
    void join(MutableBytes out) const;

private:
    std::size_t count_;
    std::size_t rows_;
    std::size_t remainder_;
    std::size_t stride_;
    ans::Scratch memory_;
    std::uint8_t* streams_;
};

// Whether bytes `count` apart agree more often than neighbours do, in a sample: a cheap sign of wider elements.
bool looks_striped(ByteView data, std::size_t count);

}  // namespace ransack::cram::nx16
