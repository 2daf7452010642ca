#include "columns/values/dna/contexts.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "ans/coders/adaptive.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kLanes = 4;  // they share the models, and hide each other's waits for them
constexpr std::uint64_t kLongMask = (std::uint64_t{1} << 48) - 1;
constexpr std::size_t kShortContexts = 4096;
constexpr std::uint32_t kYoung = 8;
constexpr std::uint32_t kMaxUses = 32;

// A symbol is two bases. A long context starts as a copy of its last six bases' model, which learns only from long
// contexts that are young, and so comes to know what follows a sequencing error.
class Models {
public:
    Models(Arena& arena, std::size_t bytes)
        : shift_(64 - std::clamp(static_cast<int>(std::bit_width(bytes)) - 3, 8, 16)),
          slots_(arena.filled<Slot>(std::size_t{1} << (64 - shift_)).data()),
          short_(arena.filled<ans::NibbleModel>(kShortContexts, ans::NibbleModel()).data()) {}

    // code(model) codes a symbol with the model, teaches it, and returns the symbol.
    template <class Code>
    unsigned next(std::uint64_t& history, Code code) {
        Slot& slot = slot_of(history);
        ans::NibbleModel& shorter = short_[history % kShortContexts];
        if (slot.history != history && slot.uses <= 1) slot = {shorter.restarted(), history, 0};
        unsigned symbol = 0;
        if (slot.history == history) {
            symbol = code(slot.model);
            if (slot.uses < kYoung) shorter.learn(symbol);
            slot.uses += slot.uses < kMaxUses ? 1 : 0;
        } else {
            symbol = code(shorter);
            --slot.uses;
        }
        history = (history << 4 | symbol) & kLongMask;
        __builtin_prefetch(&slot_of(history));
        return symbol;
    }

private:
    struct Slot {
        ans::NibbleModel model = ans::NibbleModel();
        std::uint64_t history = ~std::uint64_t{0};
        std::uint32_t uses = 0;  // its owner raises this, and rivals for the slot wear it down
    };

    [[nodiscard]] Slot& slot_of(std::uint64_t history) const { return slots_[history * 0x9e3779b97f4a7c15 >> shift_]; }

    int shift_;
    Slot* slots_;
    ans::NibbleModel* short_;
};

// Calls code(lane, model, byte's index, shift of the symbol in it) for each symbol, the lanes taking turns.
template <class Code>
void each_symbol(Arena& scratch, std::size_t bytes, Code code) {
    const Arena::Scope scope(scratch);
    Models models(scratch, bytes);
    const std::size_t rows = (bytes + kLanes - 1) / kLanes;
    std::array<std::uint64_t, kLanes> histories{};
    for (std::size_t step = 0; step < 2 * rows; ++step) {
#pragma GCC unroll 4
        for (std::size_t lane = 0; lane < kLanes; ++lane) {
            const std::size_t at = lane * rows + step / 2;
            if (at >= bytes) continue;
            models.next(histories[lane], [&](ans::NibbleModel& model) { return code(lane, model, at, step % 2 * 4); });
        }
    }
}

}  // namespace

void encode_dna_contexts(Arena& scratch, ByteView packed, Buffer& out) {
    std::array<ans::AdaptiveEncoder, kLanes> encoders;
    each_symbol(scratch, packed.size(), [&](std::size_t lane, ans::NibbleModel& model, std::size_t at, unsigned shift) {
        const unsigned symbol = packed[at] >> shift & 15;
        encoders[lane].put(model, symbol);
        return symbol;
    });
    for (ans::AdaptiveEncoder& encoder : encoders) {
        Buffer coded;
        encoder.finish(coded);
        out.put_varint(coded.size());
        out.append(coded.view());
    }
}

void decode_dna_contexts(Arena& scratch, ByteReader& in, MutableBytes packed) {
    const auto open = [&] { return ans::AdaptiveDecoder(in.take(in.varint())); };
    std::array<ans::AdaptiveDecoder, kLanes> decoders{open(), open(), open(), open()};
    std::ranges::fill(packed, 0);
    each_symbol(scratch, packed.size(), [&](std::size_t lane, ans::NibbleModel& model, std::size_t at, unsigned shift) {
        const unsigned symbol = decoders[lane].get(model);
        packed[at] |= static_cast<std::uint8_t>(symbol << shift);
        return symbol;
    });
    for (const ans::AdaptiveDecoder& decoder : decoders) decoder.finish();
}

}  // namespace ransack::columns
