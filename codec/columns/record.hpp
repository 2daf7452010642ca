// A view of one raw BAM record (SAM specification, section 4.2), from its block_size field on.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/endian.hpp"
#include "base/prefetch.hpp"
#include "ransack/bytes.hpp"

namespace ransack::columns {

enum Flag : std::uint16_t {
    kPaired = 0x1,
    kUnmapped = 0x4,
    kReverse = 0x10,
    kFirst = 0x40,
    kSecond = 0x80,
    kSecondary = 0x100,
    kSupplementary = 0x800,
};

enum CigarOp : std::uint8_t { kOpM, kOpI, kOpD, kOpN, kOpS, kOpH, kOpP, kOpEq, kOpX };

// Operations above kOpX consume nothing.
inline bool consumes_query(unsigned op) { return ((0x193U >> op) & 1) != 0; }
inline bool consumes_reference(unsigned op) { return ((0x18dU >> op) & 1) != 0; }

// A B value begins with its subtype and its count.
inline constexpr std::size_t kArrayHead = 5;

class Record {
public:
    static constexpr std::size_t kFixedBytes = 36;

    // kFixedBytes must be readable. The variable parts may be used once well_formed() holds and size() bytes are there.
    explicit Record(const std::uint8_t* bytes) : bytes_(bytes) {}

    [[nodiscard]] const std::uint8_t* data() const { return bytes_; }
    [[nodiscard]] std::size_t size() const { return std::size_t{4} + load<std::uint32_t>(bytes_); }
    [[nodiscard]] std::int32_t ref() const { return load<std::int32_t>(bytes_ + 4); }
    [[nodiscard]] std::int32_t pos() const { return load<std::int32_t>(bytes_ + 8); }
    [[nodiscard]] std::size_t name_bytes() const { return bytes_[12]; }
    [[nodiscard]] std::uint8_t mapq() const { return bytes_[13]; }
    [[nodiscard]] std::uint16_t bin() const { return load<std::uint16_t>(bytes_ + 14); }
    [[nodiscard]] std::size_t cigar_count() const { return load<std::uint16_t>(bytes_ + 16); }
    [[nodiscard]] std::uint16_t flag() const { return load<std::uint16_t>(bytes_ + 18); }
    [[nodiscard]] std::size_t length() const { return load<std::uint32_t>(bytes_ + 20); }
    [[nodiscard]] std::int32_t mate_ref() const { return load<std::int32_t>(bytes_ + 24); }
    [[nodiscard]] std::int32_t mate_pos() const { return load<std::int32_t>(bytes_ + 28); }
    [[nodiscard]] std::int32_t template_length() const { return load<std::int32_t>(bytes_ + 32); }

    // Each length leads to the next, so a walk over a slice's records is a chain of cache misses. Where records are
    // short, fetching all that lies a little way ahead is cheaper.
    void fetch_ahead() const {
        if (size() <= 768) prefetch(bytes_, 4096, size());
    }

    // Whether the name, CIGAR, bases and qualities fit in the record. Tags may hold anything.
    [[nodiscard]] bool well_formed() const { return name_bytes() > 0 && tags_offset() <= size(); }

    // With its terminator, and any padding.
    [[nodiscard]] ByteView name() const { return {bytes_ + kFixedBytes, name_bytes()}; }
    [[nodiscard]] const std::uint8_t* cigar() const { return bytes_ + kFixedBytes + name_bytes(); }
    [[nodiscard]] std::uint32_t cigar_at(std::size_t i) const { return load<std::uint32_t>(cigar() + 4 * i); }
    [[nodiscard]] const std::uint8_t* packed_bases() const { return cigar() + 4 * cigar_count(); }
    [[nodiscard]] const std::uint8_t* qualities() const { return packed_bases() + (length() + 1) / 2; }
    [[nodiscard]] ByteView tags() const { return {bytes_ + tags_offset(), size() - tags_offset()}; }

    // The reference bases under the CIGAR. The stand-in for a CIGAR moved to a CG tag spans as many as the real one.
    [[nodiscard]] std::int64_t reference_length() const {
        std::int64_t length = 0;
        for (std::size_t i = 0; i < cigar_count(); ++i) {
            const std::uint32_t op = cigar_at(i);
            if (consumes_reference(op & 15)) length += op >> 4;
        }
        return length;
    }

    // One past the last reference base, as region queries see it: every record covers at least one.
    [[nodiscard]] std::int64_t end() const {
        const std::int64_t length = (flag() & kUnmapped) != 0 ? 0 : reference_length();
        return pos() + (length == 0 ? 1 : length);
    }

private:
    [[nodiscard]] std::size_t tags_offset() const {
        return kFixedBytes + name_bytes() + 4 * cigar_count() + (length() + 1) / 2 + length();
    }

    const std::uint8_t* bytes_;
};

}  // namespace ransack::columns
