// The coded size is the sum of -count * log(frequency), so raising a frequency from f to f + 1 saves
// count * log(1 + 1/f), which is very nearly count / (f + 1/2). The size is least when no unit of frequency would save
// more elsewhere than where it is, and that holds when every frequency is count * scale, rounded, for one common scale.
// So this searches for two close scales whose totals lie on either side of the wanted one. The units by which their
// tables differ are all worth about the same, and any of them may make up the total.
#include "ans/normalise.hpp"

#include <algorithm>
#include <bit>

#include "ransack/error.hpp"

namespace ransack::ans {
namespace {

using Counts = std::span<const std::uint32_t>;
using Frequencies = std::span<std::uint32_t>;

// Scales are fixed-point numbers, with `shift` chosen to put the first guess near 2^29.
class Scaler {
public:
    Scaler(std::uint64_t sum, std::uint32_t total) : shift_(29 + std::bit_width(sum) - std::bit_width(total)) {
        const unsigned dropped = std::max<unsigned>(std::bit_width(sum), 32) - 32;
        guess_ = static_cast<std::uint32_t>((std::uint64_t{total} << (shift_ - dropped)) / (sum >> dropped));
    }

    [[nodiscard]] std::uint32_t guess() const { return guess_; }

    // Rounds up from 15/32, as 1 / log(1 + 1/f) is a little under f + 1/2.
    [[nodiscard]] std::uint32_t frequency(std::uint32_t count, std::uint32_t scale) const {
        const auto rounded =
            static_cast<std::uint32_t>((std::uint64_t{count} * scale + (std::uint64_t{17} << (shift_ - 5))) >> shift_);
        return rounded + static_cast<std::uint32_t>(rounded == 0) - static_cast<std::uint32_t>(count == 0);
    }

    std::uint32_t fill(Counts counts, std::uint32_t scale, Frequencies frequencies) const {
        const Scaler local = *this;
        std::uint32_t total = 0;
        for (std::size_t i = 0; i < counts.size(); ++i) total += frequencies[i] = local.frequency(counts[i], scale);
        return total;
    }

private:
    unsigned shift_;
    std::uint32_t guess_;
};

struct Trial {
    std::uint32_t scale;
    std::uint32_t total;
};

// Choosing blindly between the two tables loses about units * (sum / total) * (the scales' relative gap) / 3 bits.
bool close_enough(Trial low, Trial high, std::uint32_t total, std::uint64_t sum) {
    const std::uint64_t units = std::min(total - low.total, high.total - total);
    const std::uint64_t closeness = high.scale / (high.scale - low.scale);
    return high.scale - low.scale == 1 || closeness >= 4096 || units * (sum / total + 1) <= 2 * closeness;
}

void search(Counts counts, std::uint32_t total, std::uint64_t sum, const Scaler& scaler, Trial first,
            Frequencies frequencies) {
    const auto trial = [&](std::uint64_t scale) {
        return Trial{static_cast<std::uint32_t>(scale), scaler.fill(counts, scale, frequencies)};
    };
    Trial low = first;
    Trial high = first;
    const std::uint64_t miss = first.total < total ? total - first.total : first.total - total;
    std::uint64_t stride = first.scale * (3 * miss + 1) / (2 * total) + 1;
    for (; low.total > total; stride *= 2) {
        high = low;
        low = trial(low.scale - std::min<std::uint64_t>(stride, low.scale));
    }
    for (; high.total < total; stride *= 2) {
        low = high;
        high = trial(high.scale + std::min<std::uint64_t>(stride, first.scale));
    }
    while (!close_enough(low, high, total, sum)) {
        const Trial middle = trial(low.scale + (high.scale - low.scale) / 2);
        (middle.total <= total ? low : high) = middle;
    }
    std::uint32_t left = total - scaler.fill(counts, low.scale, frequencies);
    for (std::size_t i = 0; left > 0; ++i) {
        const std::uint32_t more = std::min(left, scaler.frequency(counts[i], high.scale) - frequencies[i]);
        frequencies[i] += more;
        left -= more;
    }
}

}  // namespace

void normalise(Counts counts, std::uint32_t total, Frequencies frequencies) {
    std::uint64_t sum = 0;
    std::uint32_t used = 0;
    std::uint32_t largest = 0;
    for (const std::uint32_t count : counts) {
        sum += count;
        used += count != 0 ? 1 : 0;
        largest = std::max(largest, count);
    }
    if (used > total || total > kMaxTotal) {
        throw Error(ErrorKind::invalid_argument, "the total must lie between the number of symbols and 2^24");
    }
    if (used == 0) return std::fill(frequencies.begin(), frequencies.end(), 0);

    const Scaler scaler(sum, total);
    const std::uint32_t given = scaler.fill(counts, scaler.guess(), frequencies);
    if (given == total) return;

    // Moving a frequency f by d from its best value costs about (sum / total) * d^2 / 2f nats. Where that is under a
    // bit, the commonest symbol takes the whole difference.
    const std::uint64_t units = given < total ? total - given : given - total;
    std::uint32_t& top = frequencies[std::find(counts.begin(), counts.end(), largest) - counts.begin()];
    if (units < 128 && 2 * units < top && sum * units * (units + 1) <= std::uint64_t{total} * top) {
        top += total - given;
    } else {
        search(counts, total, sum, scaler, {scaler.guess(), given}, frequencies);
    }
}

}  // namespace ransack::ans
