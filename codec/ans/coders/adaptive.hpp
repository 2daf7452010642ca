// Adaptive rANS: each model moves toward the symbol just coded, so no table is stored.
//
// rANS pops symbols in the opposite order to their pushes, while a model learns forwards. The encoder therefore notes
// each symbol's interval as it comes, and codes them all backwards in finish().
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <vector>

#include "base/buffer.hpp"
#include "ransack/bytes.hpp"

namespace ransack::ans {

inline constexpr unsigned kAdaptiveBits = 15;
inline constexpr std::uint32_t kAdaptiveTotal = 1U << kAdaptiveBits;
inline constexpr std::uint32_t kAdaptiveLowerBound = 1U << 23;

struct Interval {
    std::uint16_t start;
    std::uint16_t width;
};

// The probability of one bit: the binary form, ABS. After n bits it moves 1/(n + 2) of the way, and never less than
// 1/256. It is kept to 24 bits so that small steps are not lost to rounding.
class BitModel {
public:
    [[nodiscard]] Interval interval(unsigned bit) const {
        const auto zero = static_cast<std::uint16_t>(std::clamp<std::uint32_t>(zero_ >> 9, 1, kAdaptiveTotal - 1));
        return bit == 0 ? Interval{0, zero} : Interval{zero, static_cast<std::uint16_t>(kAdaptiveTotal - zero)};
    }

    [[nodiscard]] unsigned find(std::uint32_t slot) const { return slot >= interval(0).width ? 1 : 0; }

    void learn(unsigned bit) {
        const std::uint32_t gap = bit == 0 ? (1U << 24) - zero_ : zero_;
        const std::uint32_t step = divisor_ < 256 ? gap / divisor_++ : gap >> 8;
        zero_ += bit == 0 ? step : 0 - step;
    }

private:
    std::uint32_t zero_ = 1U << 23;
    std::uint32_t divisor_ = 2;
};

// A distribution over up to 16 symbols. Symbol s starts at above_[s] + s: the added s keeps every width positive.
class NibbleModel {
public:
    explicit NibbleModel(unsigned symbols = 16) {
        for (unsigned s = 0; s < 16; ++s) {
            above_[s / 8][s % 8] = static_cast<std::int16_t>(std::min(s, symbols) * kMass / symbols);
        }
    }

    [[nodiscard]] Interval interval(unsigned symbol) const {
        const unsigned first = start(symbol);
        const unsigned next = symbol == 15 ? kAdaptiveTotal : start(symbol + 1);
        return {static_cast<std::uint16_t>(first), static_cast<std::uint16_t>(next - first)};
    }

    [[nodiscard]] unsigned find(std::uint32_t slot) const {
        const auto limit = static_cast<std::int16_t>(slot);
        const Half reached = -((above_[0] + kLow <= limit) + (above_[1] + kHigh <= limit));
        const auto words = std::bit_cast<std::array<std::uint64_t, 2>>(reached);
        return static_cast<unsigned>(((words[0] + words[1]) * 0x0001000100010001) >> 48) - 1;
    }

    // The step is the power of two next above 1/(n + 6), from 1/4 down to 1/256.
    void learn(unsigned symbol) {
        const int shift = std::bit_width(seen_ + 6U) - 1;
        seen_ += seen_ < 250 ? 1 : 0;
        const auto coded = static_cast<std::int16_t>(symbol);
        above_[0] += (((kLow > coded) & kMass) - above_[0]) >> shift;
        above_[1] += (((kHigh > coded) & kMass) - above_[1]) >> shift;
    }

    // The same distribution, as quick to move as one that has seen nothing.
    [[nodiscard]] NibbleModel restarted() const {
        NibbleModel copy = *this;
        copy.seen_ = 2;
        return copy;
    }

private:
    using Half = std::int16_t __attribute__((vector_size(16)));
    static constexpr std::int16_t kMass = kAdaptiveTotal - 16;
    static constexpr Half kLow = {0, 1, 2, 3, 4, 5, 6, 7};
    static constexpr Half kHigh = {8, 9, 10, 11, 12, 13, 14, 15};

    [[nodiscard]] unsigned start(unsigned symbol) const { return above_[symbol / 8 % 2][symbol % 8] + symbol; }

    Half above_[2] = {};
    unsigned seen_ = 0;
};

// A byte as its high nibble, then its low nibble given the high one.
struct ByteModel {
    NibbleModel high;
    std::array<NibbleModel, 16> low;
};

class AdaptiveEncoder {
public:
    template <class Model>
    void put(Model& model, unsigned symbol) {
        steps_.push_back(model.interval(symbol));
        model.learn(symbol);
    }

    void put(ByteModel& model, unsigned byte) {
        put(model.high, byte >> 4);
        put(model.low[byte >> 4], byte & 15);
    }

    // Up to 15 equally likely bits.
    void put_bits(unsigned value, unsigned bits) {
        const unsigned shift = kAdaptiveBits - bits;
        steps_.push_back({static_cast<std::uint16_t>(value << shift), static_cast<std::uint16_t>(1U << shift)});
    }

    void finish(Buffer& out);

private:
    std::vector<Interval> steps_;
};

// Any bytes are safe to decode. The stream must be given whole and alone: its end marks where refills stop.
class AdaptiveDecoder {
public:
    explicit AdaptiveDecoder(ByteView stream) : at_(stream.data()), end_(stream.data() + stream.size()) { refill(); }

    template <class Model>
    unsigned get(Model& model) {
        const unsigned symbol = model.find(state_ % kAdaptiveTotal);
        advance(model.interval(symbol));
        model.learn(symbol);
        return symbol;
    }

    unsigned get(ByteModel& model) {
        const unsigned high = get(model.high);
        return high << 4 | get(model.low[high]);
    }

    unsigned get_bits(unsigned bits) {
        const unsigned shift = kAdaptiveBits - bits;
        const unsigned value = (state_ % kAdaptiveTotal) >> shift;
        advance({static_cast<std::uint16_t>(value << shift), static_cast<std::uint16_t>(1U << shift)});
        return value;
    }

    // Throws corrupt unless the stream is used up and the state is back where the encoder began.
    void finish() const;

private:
    void advance(Interval interval) {
        state_ = interval.width * (state_ >> kAdaptiveBits) + state_ % kAdaptiveTotal - interval.start;
        refill();
    }

    void refill() {
        while (state_ < kAdaptiveLowerBound && at_ != end_) state_ = state_ << 8 | *at_++;
    }

    const std::uint8_t* at_;
    const std::uint8_t* end_;
    std::uint32_t state_ = 0;
};

// Appends `data` without its length, choosing the model from its alphabet. docs/format-columns.md has the layout.
void adaptive_encode(ByteView data, unsigned order, Buffer& out);

// The order, 0 or 1, that should code `data` smaller.
unsigned adaptive_best_order(ByteView data);

// Decodes a whole stream of exactly out.size() bytes.
void adaptive_decode(ByteView stream, MutableBytes out);

}  // namespace ransack::ans
