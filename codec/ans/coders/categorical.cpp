// The alias method cuts the slots into equal buckets, each shared by at most two symbols, so that one comparison finds
// a slot's symbol. A symbol's slots end up in pieces. The layout is part of the stack coder's format: see
// docs/coders.md.
#include <algorithm>
#include <bit>
#include <numeric>

#include "ans/normalise.hpp"
#include "ransack/stack.hpp"

namespace ransack {
namespace {

void check_symbol_count(std::size_t symbols) {
    if (symbols == 0 || symbols > CategoricalModel::kMaxSymbols) {
        throw Error(ErrorKind::invalid_argument, "a categorical model has 1 to 65,536 symbols");
    }
}

}  // namespace

CategoricalModel::CategoricalModel(std::span<const std::uint32_t> frequencies) {
    check_symbol_count(frequencies.size());
    const std::uint64_t total = std::accumulate(frequencies.begin(), frequencies.end(), std::uint64_t{0});
    if (!std::has_single_bit(total) || total > 1U << kMaxStackBits) {
        throw Error(ErrorKind::invalid_argument,
                    "a categorical model's frequencies must sum to a power of two, at most 2^24");
    }
    const unsigned given_bits = std::countr_zero(total);
    const unsigned index_bits = std::bit_width(frequencies.size() - 1);
    bits_ = std::max(given_bits, index_bits);  // a bucket needs a slot
    bucket_bits_ = bits_ - index_bits;
    frequencies_.assign(frequencies.begin(), frequencies.end());
    for (std::uint32_t& frequency : frequencies_) frequency <<= bits_ - given_bits;
    build_buckets();
    build_index();
}

CategoricalModel CategoricalModel::from_counts(std::span<const std::uint32_t> counts) {
    check_symbol_count(counts.size());
    std::vector<std::uint32_t> frequencies(counts.size());
    ans::normalise(counts, 256U << std::max<unsigned>(std::bit_width(counts.size() - 1), 8), frequencies);
    return CategoricalModel(frequencies);
}

// Bucket i starts with what is left of symbol i, and is topped up from a symbol that has a bucket's worth or more.
void CategoricalModel::build_buckets() {
    const std::uint32_t buckets = 1U << (bits_ - bucket_bits_);
    const std::uint32_t capacity = 1U << bucket_bits_;
    std::vector<std::uint32_t> left = frequencies_;
    left.resize(buckets);
    std::vector<std::uint32_t> small;
    std::vector<std::uint32_t> large;
    pieces_.resize(2 * std::size_t{buckets});
    for (std::uint32_t symbol = 0; symbol < buckets; ++symbol) {
        (left[symbol] < capacity ? small : large).push_back(symbol);
        pieces_[2 * symbol] = {symbol * capacity, 0, symbol};
        pieces_[2 * symbol + 1] = {(symbol + 1) * capacity, 0, symbol};
    }
    while (!small.empty()) {
        const std::uint32_t bucket = small.back();
        const std::uint32_t donor = large.back();
        small.pop_back();
        pieces_[2 * bucket + 1] = {bucket * capacity + left[bucket], 0, donor};
        left[donor] -= capacity - left[bucket];
        if (left[donor] < capacity) {
            large.pop_back();
            small.push_back(donor);
        }
    }
}

// Pushing needs the reverse: the slot of a symbol's n-th. With the pieces laid end to end by symbol, a bit marks each
// one's start, and counting the marks up to a place gives its piece, in constant time.
void CategoricalModel::build_index() {
    const std::uint32_t total = 1U << bits_;
    starts_.resize(frequencies_.size());
    std::exclusive_scan(frequencies_.begin(), frequencies_.end(), starts_.begin(), 0U);
    std::vector<std::uint32_t> seen(frequencies_.size());
    std::vector<std::pair<std::uint32_t, std::uint32_t>> places;  // laid end to end, and among the slots
    marks_.resize(total / 64 + 1);
    for (std::size_t i = 0; i < pieces_.size(); ++i) {
        Piece& piece = pieces_[i];
        const std::uint32_t size = (i + 1 < pieces_.size() ? pieces_[i + 1].slot : total) - piece.slot;
        if (size == 0) continue;
        piece.before = seen[piece.symbol];
        seen[piece.symbol] += size;
        const std::uint32_t place = starts_[piece.symbol] + piece.before;
        marks_[place / 64] |= std::uint64_t{1} << place % 64;
        places.emplace_back(place, piece.slot);
    }
    std::sort(places.begin(), places.end());
    for (const auto& [place, slot] : places) moves_.push_back(slot - place);
    std::uint32_t marks = 0;
    for (const std::uint64_t word : marks_) {
        marks_before_.push_back(marks);
        marks += std::popcount(word);
    }
}

const CategoricalModel::Piece& CategoricalModel::piece_at(std::uint32_t slot) const {
    const std::size_t first = 2 * std::size_t{slot >> bucket_bits_};
    return pieces_[first + (slot >= pieces_[first + 1].slot ? 1 : 0)];
}

std::uint32_t CategoricalModel::slot_of(std::uint32_t symbol, std::uint32_t rank) const {
    const std::uint32_t place = starts_[symbol] + rank;
    return place + moves_[marks_before_[place / 64] + std::popcount(marks_[place / 64] << (63 - place % 64)) - 1];
}

}  // namespace ransack
