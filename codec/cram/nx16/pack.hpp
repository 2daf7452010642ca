// PACK: data with at most 16 symbols is stored as their ranks, several to a byte.
#pragma once

#include <array>

#include "ans/count.hpp"
#include "base/byte_reader.hpp"

namespace ransack::cram::nx16 {

inline constexpr unsigned kMaxPackedSymbols = 16;

class Packer {
public:
    // The alphabet is the data's own, and small enough.
    Packer(ByteView data, const ans::Alphabet& alphabet);

    [[nodiscard]] ByteView metadata() const { return {metadata_.data(), metadata_size_}; }
    [[nodiscard]] ByteView packed() const { return packed_; }

private:
    std::array<std::uint8_t, 1 + kMaxPackedSymbols + 5> metadata_;
    std::size_t metadata_size_;
    ans::Scratch memory_;
    ByteView packed_;
};

class Unpacker {
public:
    // Reads the metadata for `size` bytes of data.
    Unpacker(ByteReader& in, std::size_t size);

    // Where the packed bytes are to be put.
    [[nodiscard]] MutableBytes packed() const { return packed_; }

    void unpack(MutableBytes out) const;

private:
    std::array<std::uint8_t, kMaxPackedSymbols> symbols_{};
    unsigned bits_;
    ans::Scratch memory_;
    MutableBytes packed_;
};

}  // namespace ransack::cram::nx16
