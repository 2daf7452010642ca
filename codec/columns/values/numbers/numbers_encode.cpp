#include <algorithm>
#include <array>
#include <numeric>

#include "ans/count.hpp"
#include "ans/entropy.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/numbers/number_census.hpp"
#include "columns/values/numbers/number_forms.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

using ans::kBit;

constexpr std::size_t kSample = 2048;

// Which transforms a list may still take. Each removes some, which bounds the nesting.
enum Allowed : unsigned {
    kMayDelta = 1,
    kMayZigzag = 2,
    kMayCensus = 4,
    kMayCap = 8,
    kMayAll = 15,
};

// Numbers lie in [base, base + range], read as signed.
struct Extent {
    std::uint32_t base;
    std::uint32_t range;
};

Extent extent_of(NumberView numbers) {
    auto low = static_cast<std::int32_t>(numbers[0]);
    std::int32_t high = low;
    for (const std::uint32_t number : numbers) {
        low = std::min(low, static_cast<std::int32_t>(number));
        high = std::max(high, static_cast<std::int32_t>(number));
    }
    return {static_cast<std::uint32_t>(low), static_cast<std::uint32_t>(high) - static_cast<std::uint32_t>(low)};
}

unsigned slice_shift(Extent extent) { return std::max<int>(0, static_cast<int>(std::bit_width(extent.range)) - 8); }

// Numbers at even steps through a list of `count`, which is not 0.
class Sample {
public:
    template <class Get>
    Sample(std::size_t count, Get get) : count_(count) {
        const std::size_t step = ((count + kSample - 1) / kSample) | 1;
        numbers_[size_++] = get(0);
        for (std::size_t i = step; i < count; i += step) numbers_[size_++] = get(i);
    }

    [[nodiscard]] NumberView numbers() const { return {numbers_.data(), size_}; }

    [[nodiscard]] Sample zigzagged() const {
        Sample folded = *this;
        std::ranges::transform(numbers(), folded.numbers_.begin(), zigzag);
        return folded;
    }

    // Of the whole list, as bytes with these counts in the sample and this many raw bits in it.
    [[nodiscard]] std::uint64_t cost(const ans::Histogram& counts, std::uint64_t raw_bits) const {
        const auto symbols = static_cast<std::uint64_t>(256 - std::ranges::count(counts, 0U));
        return (ans::entropy_cost(counts) + raw_bits * kBit) / size_ * count_ + symbols * 7 * kBit;
    }

private:
    std::size_t count_;
    std::size_t size_ = 0;
    std::array<std::uint32_t, kSample> numbers_;
};

struct Choice {
    NumberForm form;
    std::uint64_t cost;

    void consider(NumberForm other, std::uint64_t other_cost) {
        if (other_cost < cost) *this = {other, other_cost};
    }
};

Choice best_from_base(const Sample& sample, Extent extent, unsigned allowed) {
    const unsigned shift = slice_shift(extent);
    ans::Histogram tops{};
    for (const std::uint32_t number : sample.numbers()) ++tops[(number - extent.base) >> shift];
    const std::uint64_t sliced = sample.cost(tops, shift * sample.numbers().size());
    if (shift == 0) return {NumberForm::small, sliced};

    ans::Histogram buckets{};
    ans::Histogram bytes{};
    ans::Histogram excess{};
    std::uint64_t bucket_bits = 0;
    std::uint64_t excess_bits = 0;
    for (const std::uint32_t number : sample.numbers()) {
        const std::uint32_t above = number - extent.base;
        ++buckets[bucket_of(above)];
        bucket_bits += raw_bits_of(above);
        ++bytes[std::min(above, 255U)];
        if (above < 255) continue;
        ++excess[bucket_of(above - 255)];
        excess_bits += raw_bits_of(above - 255);
    }
    Choice choice{NumberForm::sliced, sliced};
    choice.consider(NumberForm::buckets, sample.cost(buckets, bucket_bits));
    // A sample flatters the form with the larger alphabet.
    if ((allowed & kMayCap) != 0 && bytes[255] < sample.numbers().size() / 2) {
        const std::uint64_t capped = sample.cost(bytes, 0) + sample.cost(excess, excess_bits);
        choice.consider(NumberForm::capped, capped + capped / 64);
    }
    return choice;
}

Choice best_direct(const Sample& sample, Extent extent, unsigned allowed) {
    Choice choice = best_from_base(sample, extent, allowed);
    if ((allowed & kMayZigzag) != 0 && extent.range > 255 && static_cast<std::int32_t>(extent.base) < 0) {
        const Extent folded{0, zigzag(extent.base) | zigzag(extent.base + extent.range)};
        choice.consider(NumberForm::zigzag, best_from_base(sample.zigzagged(), folded, allowed).cost);
    }
    return choice;
}

std::uint64_t sample_cost(const Sample& sample) {
    return best_direct(sample, extent_of(sample.numbers()), kMayAll).cost;
}

template <class Width>
void put_raw_bits(Buffer& out, NumberView numbers, std::uint32_t base, Width width) {
    const std::size_t start = out.size();
    std::uint8_t* at = out.extend(4 * numbers.size());
    std::uint64_t pending = 0;
    unsigned held = 0;
    for (const std::uint32_t number : numbers) {
        const unsigned bits = width(number - base);
        pending |= ((number - base) & ((std::uint64_t{1} << bits) - 1)) << held;
        held += bits;
        store(at, pending);
        at += held / 8;
        pending >>= held / 8 * 8;
        held %= 8;
    }
    out.resize(start + static_cast<std::size_t>(at - (out.data() + start)) + (held != 0 ? 1 : 0));
}

template <class Width>
void put_raw_bits(Writer& writer, NumberView numbers, const Cuts& cuts, std::uint32_t base, Width width) {
    for (std::size_t page = 0; page < cuts.pages(); ++page) {
        put_raw_bits(writer.page(page), cuts.part(numbers, page), base, width);
    }
}

// The numbers that do not occur earlier in their page, and for each number how far back it does, or 0.
struct PageRepeats {
    PageRepeats(Arena& arena, NumberView numbers, const Cuts& cuts, NumberView slice_distances)
        : distances(arena.array<std::uint32_t>(numbers.size())), fresh(arena, numbers.size()) {
        fresh_cuts = cuts.derive(arena, [&](std::size_t page) {
            const std::size_t begin = cuts.begin(page);
            for (std::size_t i = begin, end = cuts.end(page); i < end; ++i) {
                distances[i] = slice_distances[i] <= i - begin ? slice_distances[i] : 0;
                fresh.push_if(distances[i] == 0, numbers[i]);
            }
            return fresh.size();
        });
    }

    Numbers distances;
    List<std::uint32_t> fresh;
    Cuts fresh_cuts;
};

class NumberEncoder {
public:
    explicit NumberEncoder(Writer& writer) : writer_(writer), scratch_(writer.scratch) {}

    void put(NumberView numbers, const Cuts& cuts, Planes* planes, unsigned allowed) {
        if (writer_.skips(numbers.size())) return;
        const Arena::Scope scope(scratch_);
        const Extent extent = numbers.empty() ? Extent{} : extent_of(numbers);
        if (extent.range == 0) return put_from_base(NumberForm::same, numbers, cuts, extent, planes);
        Choice choice = best_direct(Sample(numbers.size(), [&](std::size_t i) { return numbers[i]; }), extent, allowed);
        // The context coder sees the number before anyway, so differences must win clearly where bytes would do.
        if ((allowed & kMayDelta) != 0 && choice.cost > numbers.size() * kBit) {
            const std::uint64_t cost =
                sample_cost(Sample(numbers.size() - 1, [&](std::size_t i) { return numbers[i + 1] - numbers[i]; }));
            choice.consider(NumberForm::delta, cost + cost / (extent.range < 256 ? 2 : 16) + 32 * kBit);
        }
        if ((allowed & kMayCensus) != 0 && extent.range > 255 && numbers.size() >= 16 &&
            put_by_census(numbers, cuts, extent, planes, choice.cost)) {
            return;
        }
        if (choice.form == NumberForm::delta) {
            const Numbers differences = scratch_.array<std::uint32_t>(numbers.size());
            for (std::size_t page = 0; page < cuts.pages(); ++page) {
                const NumberView part = cuts.part(numbers, page);
                std::adjacent_difference(part.begin(), part.end(), cuts.part(differences, page).begin());
            }
            put_form(NumberForm::delta);
            put(differences, cuts, planes, allowed & ~kMayDelta);
        } else if (choice.form == NumberForm::zigzag) {
            put_form(NumberForm::zigzag);
            put(mapped<std::uint32_t>(numbers, zigzag), cuts, planes, allowed & kMayCap);
        } else {
            put_from_base(choice.form, numbers, cuts, extent, planes);
        }
    }

private:
    void put_form(NumberForm form) { writer_.out.push(static_cast<std::uint8_t>(form)); }

    template <class T, class Map>
    std::span<T> mapped(NumberView numbers, Map map) {
        const std::span<T> results = scratch_.array<T>(numbers.size());
        T* __restrict to = results.data();
        for (const std::uint32_t number : numbers) *to++ = static_cast<T>(map(number));
        return results;
    }

    void put_from_base(NumberForm form, NumberView numbers, const Cuts& cuts, Extent extent, Planes* planes) {
        const std::uint32_t base = extent.base;
        put_form(form);
        writer_.out.put_varint(zigzag(base));
        if (form == NumberForm::buckets) {
            put_stream(writer_, mapped<std::uint8_t>(numbers, [=](auto n) { return bucket_of(n - base); }), cuts,
                       planes);
            put_raw_bits(writer_, numbers, cuts, base, raw_bits_of);
        } else if (form == NumberForm::capped) {
            put_stream(writer_, mapped<std::uint8_t>(numbers, [=](auto n) { return std::min(n - base, 255U); }), cuts,
                       planes);
            List<std::uint32_t> excess(scratch_, numbers.size());
            const Cuts excess_cuts = cuts.derive(scratch_, [&](std::size_t page) {
                for (const std::uint32_t n : cuts.part(numbers, page)) excess.push_if(n - base >= 255, n - base - 255);
                return excess.size();
            });
            put(excess.span(), excess_cuts, nullptr, 0);
        } else if (form != NumberForm::same) {
            const unsigned shift = slice_shift(extent);
            if (form == NumberForm::sliced) writer_.out.put_varint(shift);
            put_stream(writer_, mapped<std::uint8_t>(numbers, [=](auto n) { return (n - base) >> shift; }), cuts,
                       planes);
            if (form == NumberForm::sliced) put_raw_bits(writer_, numbers, cuts, base, [=](auto) { return shift; });
        }
    }

    // Writes the list ranked or as repeats, if either beats `to_beat`.
    bool put_by_census(NumberView numbers, const Cuts& cuts, Extent extent, Planes* planes, std::uint64_t to_beat) {
        const Arena::Scope scope(scratch_);
        NumberCensus census(scratch_, numbers, extent.base, extent.range);
        if (!census.complete()) return false;
        const std::size_t distinct = census.distinct();
        const std::uint64_t gap = ans::log2_cost(static_cast<std::uint32_t>(extent.range / distinct + 1));
        const std::uint64_t ranked = census.entropy() + distinct * (gap + (distinct <= 256 ? 6 : 3) * kBit);
        const PageRepeats in_pages(scratch_, numbers, cuts, census.distances());
        std::uint64_t repeats = direct_cost(in_pages.distances) + direct_cost(in_pages.fresh.span());
        if (distinct <= 256) repeats *= 2;  // ranks that fit a byte gain from contexts as well
        if (std::min(ranked, repeats) >= to_beat) return false;
        if (repeats < ranked) {
            put_form(NumberForm::repeats);
            put(in_pages.distances, cuts, planes, kMayCap);
            put(in_pages.fresh.span(), in_pages.fresh_cuts, nullptr, kMayDelta | kMayZigzag);
            return true;
        }
        const std::uint64_t entropy = census.entropy();
        const Numbers ranks = scratch_.array<std::uint32_t>(numbers.size());
        const Numbers gaps = census.rank(scratch_, numbers, ranks);
        std::adjacent_difference(gaps.begin(), gaps.end(), gaps.begin());
        const std::uint64_t direct = direct_cost(ranks);
        const std::uint64_t split = entropy + distinct * 8 * kBit;
        if (distinct > 256 && std::min(direct, split) + direct_cost(gaps) >= to_beat) return false;
        put_form(NumberForm::ranked);
        writer_.shared([&](Writer& whole) {
            whole.out.put_varint(distinct);
            NumberEncoder(whole).put(gaps, Cuts(distinct), nullptr, kMayCap);
        });
        if (distinct > 256 && split < direct - direct / 32) {
            put_split(ranks, cuts, planes);
        } else {
            put(ranks, cuts, planes, kMayCap | kMayDelta | kMayZigzag);
        }
        return true;
    }

    void put_split(NumberView numbers, const Cuts& cuts, Planes* planes) {
        put_form(NumberForm::split);
        put(mapped<std::uint32_t>(numbers, [](auto n) { return n >> 8; }), cuts, planes, 0);
        ArrayPlanes given{mapped<std::uint8_t>(numbers, [](auto n) { return n >> 8; })};
        put_stream(writer_, mapped<std::uint8_t>(numbers, [](auto n) { return n; }), cuts, &given);
    }

    Writer& writer_;
    Arena& scratch_;
};

}  // namespace

std::uint64_t direct_cost(NumberView numbers) {
    return numbers.empty() ? 0 : sample_cost(Sample(numbers.size(), [&](std::size_t i) { return numbers[i]; }));
}

void put_numbers(Writer& writer, NumberView numbers, const Cuts& cuts, Planes* planes) {
    NumberEncoder(writer).put(numbers, cuts, planes, kMayAll);
}

void put_counted(Writer& writer, NumberView numbers, const Cuts& cuts) {
    if (writer.paged()) writer.out.push(numbers.empty() ? 0 : 1);
    if (writer.paged() && numbers.empty()) return;
    for (std::size_t page = 0; page < cuts.pages(); ++page) writer.page(page).put_varint(cuts.size(page));
    put_numbers(writer, numbers, cuts);
}

}  // namespace ransack::columns
