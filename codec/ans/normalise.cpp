// The coded size is the sum of -count * log(frequency), so raising a frequency from f to f + 1 saves
// count * log(1 + 1/f) = count / step(f), where step(f) = 1 / log(1 + 1/f) = f + 1/2 - 1/(12f + 6) - ...
// The size is least when no unit of frequency saves more in one place than it costs in another. Rounding every
// count * scale at those steps gives such a table, for some total near the wanted one; the difference is then added or
// taken a unit at a time, where it saves most or costs least.
#include "ans/normalise.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <vector>

#include "ransack/error.hpp"

namespace ransack::ans {
namespace {

using Counts = std::span<const std::uint32_t>;
using Frequencies = std::span<std::uint32_t>;

// In 256ths: how far step(f) lies past f. From 8 on it is a half.
constexpr std::array<std::uint8_t, 9> kStepFraction = {0, 113, 119, 122, 123, 124, 125, 125, 128};

std::uint64_t step(std::uint32_t frequency) {
    return (std::uint64_t{frequency} << 8) + kStepFraction[std::min(frequency, 8U)];
}

// What a unit of frequency is worth to a symbol: count / step. Both fit in 32 bits, so cross products fit in 64.
struct Worth {
    std::uint64_t count;
    std::uint64_t step;
    std::uint32_t symbol;
};

// Orders the candidates for gaining a unit (kSign 1) or losing one (-1). Ties go to the lower symbol.
template <int kSign>
bool better(const Worth& a, const Worth& b) {
    const std::uint64_t left = a.count * b.step;
    const std::uint64_t right = b.count * a.step;
    if (left == right) return a.symbol < b.symbol;
    return kSign > 0 ? left > right : left < right;
}

template <int kSign>
void adjust(Counts counts, Frequencies frequencies, std::uint32_t units) {
    constexpr std::uint32_t kLeast = kSign > 0 ? 1 : 2;
    const auto worth = [&](std::uint32_t symbol) {
        return Worth{counts[symbol], step(frequencies[symbol] - (kSign > 0 ? 0 : 1)), symbol};
    };
    const auto worse = [](const Worth& a, const Worth& b) { return better<kSign>(b, a); };
    thread_local std::vector<Worth> heap;
    heap.clear();
    for (std::uint32_t symbol = 0; symbol < counts.size(); ++symbol) {
        if (frequencies[symbol] >= kLeast) heap.push_back(worth(symbol));
    }
    std::make_heap(heap.begin(), heap.end(), worse);
    for (; units > 0; --units) {
        std::pop_heap(heap.begin(), heap.end(), worse);
        const std::uint32_t symbol = heap.back().symbol;
        heap.pop_back();
        frequencies[symbol] += kSign;
        if (frequencies[symbol] < kLeast) continue;
        heap.push_back(worth(symbol));
        std::push_heap(heap.begin(), heap.end(), worse);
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

    const std::uint64_t scale = (std::uint64_t{total} << 39) / sum;
    std::uint32_t given = 0;
    for (std::size_t symbol = 0; symbol < counts.size(); ++symbol) {
        const std::uint64_t share = (counts[symbol] * scale) >> 31;  // in 256ths
        const auto whole = static_cast<std::uint32_t>(share >> 8);
        const std::uint32_t frequency = whole + (share >= step(whole) && counts[symbol] != 0 ? 1 : 0);
        frequencies[symbol] = frequency;
        given += frequency;
    }
    if (given == total) return;

    // Moving a frequency f by d from its best value costs about (sum / total) * d^2 / 2f nats. Where that is a fraction
    // of a bit, the commonest symbol takes the whole difference.
    const std::uint64_t units = given < total ? total - given : given - total;
    std::uint32_t& top = frequencies[std::find(counts.begin(), counts.end(), largest) - counts.begin()];
    if (units < 128 && 2 * units < top && sum * units * (units + 1) <= std::uint64_t{total} * top) {
        top += total - given;
    } else if (given < total) {
        adjust<1>(counts, frequencies, total - given);
    } else {
        adjust<-1>(counts, frequencies, given - total);
    }
}

}  // namespace ransack::ans
