// Lays the stretches of reference that the records cover end to end. Both sides work this out from the CIGARs, so no
// coordinates are stored, and introns and the gaps between reads take no room.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>

#include "base/prefetch.hpp"
#include "columns/reads.hpp"
#include "columns/record.hpp"

namespace ransack::columns {

// By BAM code.
inline constexpr std::string_view kBaseLetters = "=ACMGRSVTWYHKDBN";

// A block is a run of operations that is unbroken on the reference.
enum ReadKind : std::uint8_t {
    kNotAligned,     // unmapped, without bases, or with a CIGAR that does not fit them
    kAligned,        // N breaks its blocks
    kLongDeletions,  // so does D, as its deletions would take more room than its bases
};

// Most CIGARs are, so loops over operations look for this first.
inline bool is_one_match(Text cigar) { return cigar.size() == 4 && (cigar[0] & 15) == kOpM; }

// Fills reads.blocks.
void find_blocks(Reads& reads);

// Calls visit(operation, its first base in reads.bases, its place in the consensus, length) for each operation of an
// aligned read. A deletion has a place only in a read of kind kAligned.
template <class Visit>
void walk_alignment(const Reads& reads, std::size_t i, Visit visit) {
    const Text cigar = reads.cigars[i];
    const bool deletions_break = reads.blocks.kinds[i] == kLongDeletions;
    const std::uint32_t* offset = &reads.blocks.offsets[reads.blocks.firsts[i]];
    std::size_t base = reads.starts[i];
    std::size_t place = *offset;
    if (is_one_match(cigar)) return void(visit(unsigned{kOpM}, base, place, std::size_t{reads.length[i]}));
    for (std::size_t n = 0; n < cigar.size() / 4; ++n) {
        const unsigned op = cigar_op(cigar, n) & 15;
        const std::size_t length = cigar_op(cigar, n) >> 4;
        visit(op, base, place, length);
        base += consumes_query(op) ? length : 0;
        place += consumes_reference(op) ? length : 0;
        if (op == kOpN || (op == kOpD && deletions_break)) place = *++offset;
    }
}

// Calls visit(n, its place in the page's consensus) for each of `places`, which rise, that lies in the page's
// stretches.
template <class Visit>
void each_place_in(std::span<const Stretch> stretches, NumberView places, Visit visit) {
    std::size_t before = 0;
    auto next = places.begin();
    for (const Stretch& stretch : stretches) {
        if (next != places.end() && *next < stretch.place) next = std::lower_bound(next, places.end(), stretch.place);
        for (; next != places.end() && *next - stretch.place < stretch.length; ++next) {
            visit(next - places.begin(), before + (*next - stretch.place));
        }
        before += stretch.length;
    }
}

// Calls visit(n) for each n below `length` at which the codes of `bases` differ from `reference`.
template <class Visit>
void each_difference(const std::uint8_t* bases, const std::uint8_t* reference, std::size_t length, Visit visit) {
    constexpr std::uint64_t kCodes = 0x0f0f0f0f0f0f0f0f;
    const auto differences_at = [&](std::size_t at) {
        return (load<std::uint64_t>(bases + at) ^ load<std::uint64_t>(reference + at)) & kCodes;
    };
    for (std::size_t at = 0; at < length; at += 16) {
        prefetch(bases + at, 2048);
        if ((differences_at(at) | differences_at(at + 8)) == 0) [[likely]]
            continue;
        // One bit for each byte that differs, gathered by the multiplication.
        const auto bits = [&](std::size_t from) {
            return (((differences_at(from) + kCodes) >> 4 & kCodes) * 0x0102040810204080) >> 56;
        };
        std::uint64_t found = bits(at) | bits(at + 8) << 8;
        if (length - at < 16) found &= (1U << (length - at)) - 1;
        for (; found != 0; found &= found - 1) visit(at + static_cast<std::size_t>(std::countr_zero(found)));
    }
}

}  // namespace ransack::columns
