// Only 16-mers centred on AT or GC are indexed. Both are their own reverse complements, so a repeat has the same
// anchors on either strand, and one look-up of the smaller orientation finds both. Half of them are skipped, by hash,
// for speed.
#include "columns/values/dna/matches.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace ransack::columns {
namespace {

constexpr std::size_t kSeed = 16;
constexpr std::size_t kMinMatch = 24;    // a new match costs about as much as 20 bases
constexpr std::size_t kMinResumed = 8;   // a resumed one, 5
constexpr std::size_t kMaxSkipped = 16;  // bases to look ahead for a place to resume

std::uint32_t reverse_complement(std::uint32_t seed) {
    seed = __builtin_bswap32(~seed);
    seed = (seed >> 4 & 0x0f0f0f0f) | (seed & 0x0f0f0f0f) << 4;
    return (seed >> 2 & 0x33333333) | (seed & 0x33333333) << 2;
}

class Matcher {
public:
    Matcher(Arena& arena, ByteView codes)
        : codes_(codes),
          packed_(pack_codes(arena, codes).data()),
          table_bits_(std::clamp<int>(static_cast<int>(std::bit_width(codes.size())) - 3, 8, 21)),
          place_mask_(static_cast<std::uint32_t>(std::bit_ceil(codes.size() + 1) - 1)),
          table_(arena.filled<std::uint32_t>(std::size_t{1} << table_bits_).data()) {}

    // Anchors are hashed a batch ahead of their look-ups, which hides the cache misses.
    std::vector<DnaMatch> run() {
        constexpr std::size_t kBatch = 28 * 32;
        struct Anchor {
            std::uint32_t start;
            std::uint32_t slot;
            std::uint32_t check;
        } anchors[kBatch + 1];
        for (std::size_t first = 0; first + kSeed <= codes_.size(); first = std::max(first + kBatch, done_ / 4 * 4)) {
            std::size_t count = 0;
            each_anchor(first, std::min(first + kBatch, codes_.size() - kSeed + 1), [&](std::size_t start) {
                const std::uint32_t seed = seed_at(start);
                const std::uint64_t hash = std::min(seed, reverse_complement(seed)) * 0x9e3779b97f4a7c15;
                anchors[count] = {static_cast<std::uint32_t>(start),
                                  static_cast<std::uint32_t>(hash >> (64 - table_bits_)),
                                  static_cast<std::uint32_t>(hash >> 10) & ~place_mask_};
                count += hash >> 42 & 1;
            });
            for (std::size_t i = 0; i < count; ++i) __builtin_prefetch(table_ + anchors[i].slot);
            for (std::size_t i = 0; i < count; ++i) {
                const Anchor anchor = anchors[i];
                const std::uint32_t entry = std::exchange(table_[anchor.slot], anchor.check | (anchor.start + 1));
                if ((entry & ~place_mask_) == anchor.check && (entry & place_mask_) != 0 && anchor.start >= done_) {
                    try_seed(anchor.start, (entry & place_mask_) - 1);
                }
            }
        }
        return std::move(matches_);
    }

private:
    [[nodiscard]] std::uint32_t seed_at(std::size_t start) const {
        return static_cast<std::uint32_t>(load<std::uint64_t>(packed_ + start / 4) >> 2 * (start % 4));
    }

    // An anchor's codes 7 and 8 are complements, the first of them even. `first` is a multiple of 4.
    template <class Visit>
    void each_anchor(std::size_t first, std::size_t end, Visit visit) const {
        for (; first < end; first += 28) {
            const std::uint64_t centres = load<std::uint64_t>(packed_ + first / 4 + 1) >> 6;
            const std::uint64_t opposite = centres ^ centres >> 2;
            std::uint64_t found = opposite & opposite >> 1 & ~centres & 0x0055555555555555;
            for (; found != 0; found &= found - 1) {
                const std::size_t start = first + static_cast<std::size_t>(std::countr_zero(found)) / 2;
                if (start < end) visit(start);
            }
        }
    }

    // How many codes from `at` equal those from `source`, read forwards or as a reverse complement.
    [[nodiscard]] std::size_t agreement(std::size_t at, std::size_t source, bool reverse) const {
        const std::size_t most = reverse ? std::min(codes_.size() - at, source + 1) : codes_.size() - at;
        for (std::size_t length = 0; length < most; length += 8) {
            const std::uint64_t theirs =
                reverse
                    ? __builtin_bswap64(load<std::uint64_t>(codes_.data() + source - length - 7)) ^ 0x0303030303030303
                    : load<std::uint64_t>(codes_.data() + source + length);
            const std::uint64_t differences = load<std::uint64_t>(codes_.data() + at + length) ^ theirs;
            if (differences != 0)
                return std::min(most, length + static_cast<std::size_t>(std::countr_zero(differences)) / 8);
        }
        return most;
    }

    void try_seed(std::size_t at, std::size_t source) {
        const bool reverse = seed_at(at) != seed_at(source);
        if (reverse) source += kSeed - 1;
        if (source >= at || agreement(at, source, reverse) < kSeed) return;
        if (reverse) {
            for (; at > done_ && source + 2 < at && codes_[at - 1] == (codes_[source + 1] ^ 3); --at) ++source;
        } else {
            for (; at > done_ && source > 0 && codes_[at - 1] == codes_[source - 1]; --at) --source;
        }
        const std::size_t before = matches_.size();
        std::size_t worth = extend(at, source, reverse);
        worth -= std::min(worth, (matches_.size() - before - 1) * 5);
        if (worth < kMinMatch) return matches_.resize(before);
        done_ = matches_.back().start + matches_.back().length;
    }

    // Adds the match at `at` and all that resume it. Returns their length.
    std::size_t extend(std::size_t at, std::size_t source, bool reverse) {
        std::size_t total = 0;
        for (std::size_t skipped = 0; skipped <= kMaxSkipped && at < codes_.size();) {
            const std::size_t length = agreement(at, source, reverse);
            if (length >= kMinResumed) {
                const MatchKind kind = total != 0 ? kResumed : reverse ? kReverseComplement : kForward;
                matches_.push_back({static_cast<std::uint32_t>(at), static_cast<std::uint32_t>(length),
                                    static_cast<std::uint32_t>(at - source), kind});
                total += length;
                skipped = 0;
            } else {
                skipped += length + 1;
            }
            if (reverse && source <= length) break;
            at += length + 1;
            source = reverse ? source - length - 1 : source + length + 1;
        }
        return total;
    }

    ByteView codes_;
    const std::uint8_t* packed_;
    int table_bits_;
    std::uint32_t place_mask_;  // a table entry is a start + 1, under check bits from the hash
    std::uint32_t* table_;
    std::size_t done_ = 0;
    std::vector<DnaMatch> matches_;
};

}  // namespace

MutableBytes pack_codes(Arena& arena, ByteView codes) {
    const MutableBytes packed = arena.array<std::uint8_t>((codes.size() + 3) / 4);
    std::uint8_t* __restrict to = packed.data();
    const std::uint8_t* from = codes.data();
    for (std::size_t i = 0, size = packed.size(); i < size; ++i) {
        const std::uint32_t four = load<std::uint32_t>(from + 4 * i) & 0x03030303;
        const std::uint32_t pairs = four | four >> 6;
        to[i] = static_cast<std::uint8_t>(pairs | pairs >> 12);
    }
    if (codes.size() % 4 != 0) packed.back() &= (1U << 2 * (codes.size() % 4)) - 1;
    return packed;
}

std::vector<DnaMatch> find_dna_matches(Arena& scratch, ByteView codes) {
    const Arena::Scope scope(scratch);
    return Matcher(scratch, codes).run();
}

}  // namespace ransack::columns
