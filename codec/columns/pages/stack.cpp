// Lanes beyond the narrow ones exist only for one stream. The encoder starts each of them with a word taken off the
// stack, and the decoder puts those words back, so that such a lane costs five bits.
#include "columns/pages/stack.hpp"

#include <algorithm>
#include <bit>

#include "base/endian.hpp"
#include "base/fail.hpp"

namespace ransack::columns {
namespace {

using kernels::kContextLowerBound;
using kernels::kMaxContextLanes;

constexpr std::uint32_t kCarrier = 1U << 16;  // plus the word that it carries
constexpr std::size_t kMaxStateBytes = kMaxContextLanes * 34 / 8 + 2;

// A state is its bit length less 16, in four bits, and the bits below its leading one. Returns the new top.
std::uint8_t* push_states(std::span<const std::uint32_t> states, std::uint8_t* top) {
    std::uint8_t bytes[kMaxStateBytes + 8] = {};
    std::size_t bits = 0;
    for (const std::uint32_t state : states) {
        const unsigned below = 15 + std::bit_width(state >> 16);
        const std::uint64_t code = std::uint64_t{state - (1U << below)} << 4 | (below - 15);
        store(bytes + bits / 8, load<std::uint64_t>(bytes + bits / 8) | code << bits % 8);
        bits += 4 + below;
    }
    const std::size_t size = (bits + 15) / 16 * 2;
    return std::copy_backward(bytes, bytes + size, top);
}

}  // namespace

void write_stack(Arena& scratch, std::span<const StackItem> items, Buffer& out) {
    if (items.empty()) return;
    const Arena::Scope scope(scratch);
    std::size_t room = kMaxStateBytes;
    for (const StackItem& item : items) room += 2 * item.segment.layout.count + kMaxStateBytes;
    std::uint8_t* const bottom = scratch.array<std::uint8_t>(room).data() + room;
    std::uint8_t* top = bottom;
    States states;
    states.fill(kContextLowerBound);
    for (auto item = items.rbegin(); item != items.rend(); ++item) {
        const std::uint8_t* const before = top;
        const auto wide = std::span(states).first(item->segment.layout.lanes).subspan(kNarrowLanes);
        for (std::uint32_t& state : wide) {
            state = kCarrier + (top != bottom ? load<std::uint16_t>(top) : 0);
            top += top != bottom ? 2 : 0;
        }
        top = push_states(wide, encode_segment(item->tables, item->segment, states, top));
        *item->bytes += before - top;
    }
    out.append({push_states(std::span(states).first(kNarrowLanes), top), bottom});
}

StackReader::StackReader(Arena& arena, ByteView plain_bytes, ByteView stack)
    : plain(plain_bytes, "a page"),
      at_(arena.array<std::uint8_t>(stack.size() + kMaxStateBytes).data()),
      end_(std::ranges::copy(stack, at_).out) {}

void StackReader::read_states(unsigned first, unsigned end) {
    std::size_t bits = 0;
    for (unsigned lane = first; lane < end; ++lane) {
        const std::uint64_t code = load<std::uint64_t>(at_ + bits / 8) >> bits % 8;
        const unsigned below = 15 + (code & 15);
        states_[lane] = 1U << below | (static_cast<std::uint32_t>(code >> 4) & ((1U << below) - 1));
        bits += 4 + below;
    }
    at_ += (bits + 15) / 16 * 2;
    if (at_ > end_) fail_truncated("a page's stack");
}

// The words go where the lanes' states were read from, which took more room.
void StackReader::give_back(unsigned lanes) {
    for (unsigned lane = lanes; lane-- > kNarrowLanes;) {
        if (states_[lane] >> 16 != 1) fail_corrupt("a lane does not end where it should");
        store(at_ -= 2, static_cast<std::uint16_t>(states_[lane]));
    }
}

void StackReader::decode(Arena& scratch, const DecodingModel& model, Planes* planes, MutableBytes symbols) {
    if (!std::exchange(started_, true)) read_states(0, kNarrowLanes);
    for (const LaneLayout& layout : page_layouts(0, symbols.size(), model.rule.lanes, model.tail)) {
        if (layout.count == 0) continue;
        read_states(kNarrowLanes, layout.lanes);
        at_ += decode_segment(scratch, model, layout, planes, states_, {at_, end_}, symbols);
        give_back(layout.lanes);
    }
}

void StackReader::finish() const {
    const bool at_rest =
        !started_ || std::count(&states_[0], &states_[kNarrowLanes], kContextLowerBound) == kNarrowLanes;
    if (!plain.done() || !at_rest || std::count(at_, end_, 0) != end_ - at_) {
        fail_corrupt("a page's columns do not end where they should");
    }
}

}  // namespace ransack::columns
