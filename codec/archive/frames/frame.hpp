// An archive is a run of frames, each a sealed head and a body (docs/format.md).
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "ransack/bytes.hpp"
#include "ransack/error.hpp"

namespace ransack::archive {

inline constexpr std::array<std::uint8_t, 4> kMarker = {0x89, 'R', 'S', 'K'};
inline constexpr std::uint8_t kFormatVersion = 2;  // that is written; every earlier one is read
inline constexpr std::size_t kHeadBytes = 72;
inline constexpr std::size_t kFrontLengthBytes = 4;

// A reader skips a frame whose kind is a lower-case letter.
inline constexpr std::uint8_t kHeaderFrame = 'H';
inline constexpr std::uint8_t kSliceFrame = 'S';
inline constexpr std::uint8_t kIndexFrame = 'I';

// Flags of an index frame since version 2, which tell what indexes a BAM file of these records could have.
enum IndexFlag : std::uint16_t {
    kGroupedFlag = 1,
    kFarReachFlag = 2,  // a record ends beyond kBaiReach
};
inline constexpr std::int64_t kBaiReach = std::int64_t{1} << 29;

// The stored layout, as the machine is little-endian and no field needs padding.
struct FrameHead {
    std::array<std::uint8_t, 4> marker = kMarker;
    std::uint8_t version = kFormatVersion;
    std::uint8_t kind = 0;
    std::uint16_t flags = 0;
    std::uint32_t body_bytes = 0;
    std::uint32_t raw_bytes = 0;
    std::uint32_t records = 0;
    std::uint32_t references = 0;
    std::uint32_t archive = 0;  // the low half of the header's raw_checksum
    std::uint32_t slices_before = 0;
    std::uint64_t records_before = 0;
    std::uint64_t link = 0;  // the seal of the frame before
    std::uint64_t body_checksum = 0;
    std::uint64_t raw_checksum = 0;
    std::uint64_t seal = 0;  // the checksum of the fields above

    [[nodiscard]] std::uint64_t frame_bytes() const { return kHeadBytes + std::uint64_t{body_bytes}; }
    [[nodiscard]] bool paged() const { return kind == kSliceFrame && version >= 2; }
    [[nodiscard]] bool skippable() const { return kind >= 'a' && kind <= 'z'; }
};
static_assert(sizeof(FrameHead) == kHeadBytes);

// XXH3, 64 bits, seed 0.
std::uint64_t checksum(ByteView bytes);

// Sets head.seal, and stores the head in kHeadBytes at `to`.
void seal_head(FrameHead& head, std::uint8_t* to);

// The head in kHeadBytes at `from`, unless its marker or its seal is wrong.
std::optional<FrameHead> unseal_head(const std::uint8_t* from);

// Throws unless this release can read the frame and its sizes are within the limits.
void check_head(const FrameHead& head);

// How much of a body the head's checksum covers: all of it, but for a slice's pages, which have their own. `first` is
// the start of the body.
std::size_t front_bytes(const FrameHead& head, ByteView first);

// That much of `body`, or all of it if it is shorter.
ByteView front_of(const FrameHead& head, ByteView body);

void check_stored(ByteView stored, std::uint64_t expected_checksum);

// Such as "slice 3 (records 101-200, at byte 4096)". Slices count from 0, and records from 1.
std::string describe_frame(const FrameHead& head, std::uint64_t offset);

// Runs `work`, and puts place() before the message of any Error that it throws.
template <class Place, class Work>
decltype(auto) at_place(Place place, Work work) {
    try {
        return work();
    } catch (const Error& error) {
        throw Error(error.kind(), place() + std::string(": ") + error.what());
    }
}

}  // namespace ransack::archive
