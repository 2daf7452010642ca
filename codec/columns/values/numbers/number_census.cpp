#include "columns/values/numbers/number_census.hpp"

#include <algorithm>
#include <bit>

#include "ans/entropy.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kMaxDistinct = 32768;

}  // namespace

// A narrow range indexes the slots directly; a wide one is hashed.
NumberCensus::NumberCensus(Arena& arena, NumberView numbers, std::uint32_t base, std::uint32_t range) : base_(base) {
    const std::size_t most = std::min(numbers.size() - numbers.size() / 8, kMaxDistinct);
    std::size_t slots = std::bit_ceil(2 * most + 2);
    if (range < slots) {
        slots = std::bit_ceil(range + 1);
    } else {
        multiplier_ = 0x9e3779b1;
        shift_ = 32 - std::countr_zero(slots);
    }
    slots_ = arena.filled<Slot>(slots);
    fresh_ = List<std::uint32_t>(arena, most);
    distances_ = arena.array<std::uint32_t>(numbers.size());
    for (std::uint32_t i = 0; i < numbers.size(); ++i) {
        Slot& slot = find(numbers[i]);
        if (slot.count++ == 0) {
            if (fresh_.size() == most) return;
            fresh_.push(numbers[i]);
            slot.number = numbers[i];
            slot.last = i;
        }
        distances_[i] = i - slot.last;
        slot.last = i;
    }
    complete_ = true;
}

NumberCensus::Slot& NumberCensus::find(std::uint32_t number) const {
    std::size_t at = (number - base_) * multiplier_ >> shift_;
    while (slots_[at].number != number && slots_[at].count != 0) at = (at + 1) & (slots_.size() - 1);
    return slots_[at];
}

std::uint64_t NumberCensus::entropy() const {
    std::uint64_t parts = 0;
    for (const std::uint32_t number : fresh_.span()) parts += ans::weighted_log2(find(number).count);
    return ans::weighted_log2(static_cast<std::uint32_t>(distances_.size())) - parts;
}

Numbers NumberCensus::rank(Arena& arena, NumberView numbers, Numbers ranks) {
    List<std::uint32_t> ordered(arena, distinct());
    if (multiplier_ == 1) {
        for (const Slot& slot : slots_) ordered.push_if(slot.count != 0, slot.number);
    } else {
        for (const std::uint32_t number : fresh_.span()) ordered.push(number);
        std::ranges::sort(ordered.span(), {}, [this](std::uint32_t number) { return number - base_; });
    }
    std::uint32_t next = 0;
    for (const std::uint32_t number : ordered.span()) find(number).count = ++next;
    std::ranges::transform(numbers, ranks.begin(), [this](std::uint32_t number) { return find(number).count - 1; });
    return ordered.span();
}

}  // namespace ransack::columns
