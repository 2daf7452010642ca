// A streaming rANS coder for the caller's own models. It is a stack: symbols pop in the reverse of the order in which
// they were pushed, each under the model that it was pushed with. Every step takes constant time.
//
// A push and a pop undo each other in either order, so popping from a coder that is being written draws a symbol from
// the bits already there, and pushing it gives them back: that is bits-back coding. It follows that no pop can fail.
// Any bytes decode to some symbols, and so does an empty coder: store the number of symbols, and a checksum, yourself.
//
// Arguments out of range throw invalid_argument.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "ransack/bytes.hpp"
#include "ransack/error.hpp"
#include "ransack/export.h"

namespace ransack {

// The finest probability is 2^-24.
inline constexpr unsigned kMaxStackBits = 24;

// The symbols below `size`, which is 1 to 2^32. Each takes exactly log2(size) bits.
struct UniformModel {
    std::uint64_t size;
};

// The symbols 0 and 1, where 1 has the probability ones / 2^bits, strictly between 0 and 1.
struct BinaryModel {
    std::uint32_t ones;
    unsigned bits = 16;
};

// Up to 65,536 symbols with any distribution, looked up by the alias method. Threads may share one.
class RANSACK_API CategoricalModel {
public:
    static constexpr std::size_t kMaxSymbols = 65536;

    // The frequencies sum to a power of two, at most 2^24. A symbol with none cannot be pushed.
    explicit CategoricalModel(std::span<const std::uint32_t> frequencies);

    // The frequencies that code these counts best. A later release may find better ones, so to decode stored data, keep
    // frequencies() rather than the counts.
    static CategoricalModel from_counts(std::span<const std::uint32_t> counts);

    [[nodiscard]] std::span<const std::uint32_t> frequencies() const { return frequencies_; }

private:
    friend class StackCoder;

    // A stretch of slots that one symbol owns, and how many of that symbol's slots come before it.
    struct Piece {
        std::uint32_t slot;
        std::uint32_t before;
        std::uint32_t symbol;
    };

    void build_buckets();
    void build_index();
    [[nodiscard]] const Piece& piece_at(std::uint32_t slot) const;
    [[nodiscard]] std::uint32_t slot_of(std::uint32_t symbol, std::uint32_t rank) const;

    std::vector<std::uint32_t> frequencies_;
    unsigned bits_ = 0;
    unsigned bucket_bits_ = 0;
    std::vector<Piece> pieces_;  // two for each bucket
    std::vector<std::uint32_t> starts_;
    std::vector<std::uint64_t> marks_;
    std::vector<std::uint32_t> marks_before_;
    std::vector<std::uint32_t> moves_;
};

// For a model of the caller's own: a symbol owns the slots [start, start + frequency) of 2^bits.
struct Interval {
    std::uint32_t start;
    std::uint32_t frequency;
    unsigned bits;
};

// A place in a stack. A list of them is a jump table.
struct Checkpoint {
    std::uint64_t offset;  // the bytes below it
    std::uint64_t state;

    friend bool operator==(const Checkpoint&, const Checkpoint&) = default;
};

class RANSACK_API StackCoder {
public:
    StackCoder() = default;

    // From what bytes() returned. Throws truncated or corrupt for bytes that it cannot have.
    explicit StackCoder(ByteView bytes);

    [[nodiscard]] Bytes bytes() const;

    // True of a new coder, and again once all that was pushed has been popped.
    [[nodiscard]] bool empty() const { return top_ == 0 && state_ == 0; }

    void push(std::uint32_t symbol, UniformModel model);
    void push(std::uint32_t symbol, BinaryModel model);
    void push(std::uint32_t symbol, const CategoricalModel& model);
    std::uint32_t pop(UniformModel model);
    std::uint32_t pop(BinaryModel model);
    std::uint32_t pop(const CategoricalModel& model);

    // To pop under your own model, peek at the slot, find the symbol that owns it, and pop that symbol's interval.
    void push(Interval interval);
    [[nodiscard]] std::uint32_t peek(unsigned bits) const;
    void pop(Interval interval);

    [[nodiscard]] Checkpoint checkpoint() const { return {4 * std::uint64_t{top_}, state_}; }

    // Goes down or up to a checkpoint; the next pop gives the symbol pushed just before it was taken. Pops and seeks
    // keep all checkpoints valid. A push discards all above the place where it is made.
    void seek(Checkpoint checkpoint);

private:
    void push_word(std::uint32_t word);
    std::uint32_t make_room(std::uint32_t frequency, unsigned bits);
    void take_out(std::uint32_t frequency, std::uint32_t rank, unsigned bits);

    std::vector<std::uint32_t> words_;
    std::size_t top_ = 0;
    std::uint64_t state_ = 0;  // at least 2^32 while there are words below it
};

}  // namespace ransack
