#include "ransack/stack.hpp"

#include "base/endian.hpp"
#include "base/fail.hpp"

namespace ransack {
namespace {

constexpr std::uint64_t kFloor = std::uint64_t{1} << 32;

void require(bool holds, const char* rule) {
    if (!holds) throw Error(ErrorKind::invalid_argument, rule);
}

void check_bits(unsigned bits) { require(bits <= kMaxStackBits, "a model has at most 24 bits"); }

void check(Interval interval) {
    check_bits(interval.bits);
    require(interval.frequency > 0 && std::uint64_t{interval.start} + interval.frequency <= 1U << interval.bits,
            "an interval must be non-empty and lie within its slots");
}

void check(UniformModel model) {
    require(model.size > 0 && model.size <= kFloor, "a uniform model has 1 to 2^32 symbols");
}

Interval interval_of(std::uint32_t symbol, BinaryModel model) {
    check_bits(model.bits);
    require(model.ones > 0 && model.ones < 1U << model.bits, "a binary model must leave room for both symbols");
    require(symbol <= 1, "a binary model's symbols are 0 and 1");
    const std::uint32_t zeros = (1U << model.bits) - model.ones;
    return symbol == 0 ? Interval{0, zeros, model.bits} : Interval{zeros, model.ones, model.bits};
}

}  // namespace

StackCoder::StackCoder(ByteView bytes) {
    if (bytes.size() < sizeof state_ || bytes.size() % 4 != 0) fail_truncated("the stack coder's bytes");
    top_ = (bytes.size() - sizeof state_) / 4;
    state_ = load<std::uint64_t>(bytes.data() + 4 * top_);
    if (top_ > 0 && state_ < kFloor) fail_corrupt("the stack coder's state is out of range");
    words_.resize(top_);
    for (std::size_t i = 0; i < top_; ++i) words_[i] = load<std::uint32_t>(bytes.data() + 4 * i);
}

Bytes StackCoder::bytes() const {
    Bytes bytes(4 * top_ + sizeof state_);
    for (std::size_t i = 0; i < top_; ++i) store(bytes.data() + 4 * i, words_[i]);
    store(bytes.data() + 4 * top_, state_);
    return bytes;
}

void StackCoder::seek(Checkpoint checkpoint) {
    require(checkpoint.offset % 4 == 0 && checkpoint.offset / 4 <= words_.size() &&
                (checkpoint.offset == 0 || checkpoint.state >= kFloor),
            "the checkpoint is not of this stack");
    top_ = checkpoint.offset / 4;
    state_ = checkpoint.state;
}

void StackCoder::push_word(std::uint32_t word) {
    words_.resize(top_);
    words_.push_back(word);
    ++top_;
}

// Leaves the state's slot 0, and returns which of its symbol's slots to take.
std::uint32_t StackCoder::make_room(std::uint32_t frequency, unsigned bits) {
    if (state_ >> 32 >> (32 - bits) >= frequency) {
        push_word(static_cast<std::uint32_t>(state_));
        state_ >>= 32;
    }
    const auto rank = static_cast<std::uint32_t>(state_ % frequency);
    state_ = state_ / frequency << bits;
    return rank;
}

void StackCoder::take_out(std::uint32_t frequency, std::uint32_t rank, unsigned bits) {
    state_ = (state_ >> bits) * frequency + rank;
    if (state_ < kFloor && top_ > 0) state_ = state_ << 32 | words_[--top_];
}

void StackCoder::push(Interval interval) {
    check(interval);
    const std::uint32_t rank = make_room(interval.frequency, interval.bits);
    state_ += interval.start + rank;
}

std::uint32_t StackCoder::peek(unsigned bits) const {
    check_bits(bits);
    return state_ & ((1U << bits) - 1);
}

void StackCoder::pop(Interval interval) {
    check(interval);
    const std::uint32_t rank = peek(interval.bits) - interval.start;
    require(rank < interval.frequency, "the interval does not hold the slot");
    take_out(interval.frequency, rank, interval.bits);
}

// A uniform symbol is one more digit, in base `size`. States in [2^32, 2^64) become [size * 2^32, size * 2^64), and
// those that overflow shed a word and land in [2^32, size * 2^32): just the gap that the others leave.
void StackCoder::push(std::uint32_t symbol, UniformModel model) {
    check(model);
    require(symbol < model.size, "the symbol is outside the model");
    const __uint128_t grown = __uint128_t{state_} * model.size + symbol;
    const bool overflows = grown >> 64 != 0;
    if (overflows) push_word(static_cast<std::uint32_t>(grown));
    state_ = static_cast<std::uint64_t>(overflows ? grown >> 32 : grown);
}

std::uint32_t StackCoder::pop(UniformModel model) {
    check(model);
    __uint128_t grown = state_;
    if (state_ >> 32 < model.size && top_ > 0) grown = grown << 32 | words_[--top_];
    state_ = static_cast<std::uint64_t>(grown / model.size);
    return static_cast<std::uint32_t>(grown - __uint128_t{state_} * model.size);
}

void StackCoder::push(std::uint32_t symbol, BinaryModel model) { push(interval_of(symbol, model)); }

std::uint32_t StackCoder::pop(BinaryModel model) {
    const std::uint32_t symbol = peek(model.bits) >= interval_of(1, model).start ? 1 : 0;
    pop(interval_of(symbol, model));
    return symbol;
}

void StackCoder::push(std::uint32_t symbol, const CategoricalModel& model) {
    require(symbol < model.frequencies_.size() && model.frequencies_[symbol] > 0, "the symbol is outside the model");
    const std::uint32_t rank = make_room(model.frequencies_[symbol], model.bits_);
    state_ += model.slot_of(symbol, rank);
}

std::uint32_t StackCoder::pop(const CategoricalModel& model) {
    const std::uint32_t slot = peek(model.bits_);
    const CategoricalModel::Piece& piece = model.piece_at(slot);
    take_out(model.frequencies_[piece.symbol], slot - piece.slot + piece.before, model.bits_);
    return piece.symbol;
}

}  // namespace ransack
