#include "ans/coders/adaptive.hpp"

#include "ans/entropy.hpp"
#include "base/byte_reader.hpp"
#include "base/fail.hpp"

namespace ransack::ans {
namespace {

constexpr unsigned kOrderFlag = 0x80;
constexpr unsigned kMaxListed = 16;
constexpr unsigned kWholeBytes = 17;  // in place of a number of symbols: a byte's context is all of the last byte
constexpr std::size_t kSample = 1 << 16;

// The symbols of a stream that has at most 16. `size` is 0 when it has more.
struct Alphabet {
    unsigned size = 0;
    std::array<std::uint8_t, kMaxListed> symbols{};
    std::array<std::uint8_t, 256> ranks{};
};

Alphabet find_alphabet(ByteView data) {
    Alphabet alphabet;
    for (const std::uint8_t byte : data) alphabet.ranks[byte] = 1;
    for (unsigned byte = 0; byte < 256; ++byte) {
        if (alphabet.ranks[byte] == 0) continue;
        if (alphabet.size == kMaxListed) return {};
        alphabet.ranks[byte] = static_cast<std::uint8_t>(alphabet.size);
        alphabet.symbols[alphabet.size++] = static_cast<std::uint8_t>(byte);
    }
    return alphabet;
}

// A model for each byte takes long to set up and to learn, so shorter streams have only the high nibble as context.
bool whole_bytes_pay(ByteView data) {
    constexpr std::size_t kLeast = 1 << 14;
    constexpr std::uint64_t kCostToLearnAPair = 8 * kBit;
    if (data.size() < kLeast) return false;
    std::vector<std::array<std::uint32_t, 256>> pairs(256);
    std::array<std::array<std::uint32_t, 16>, 16> highs{};
    std::array<std::array<std::uint32_t, 16>, 16> lows{};
    unsigned previous = 0;
    for (const std::uint8_t byte : data.first(std::min(data.size(), kSample))) {
        ++pairs[previous][byte];
        ++highs[previous >> 4][byte >> 4];
        ++lows[byte >> 4][byte & 15];
        previous = byte;
    }
    std::uint64_t whole = 0;
    std::uint64_t halves = 0;
    for (const auto& row : pairs) whole += entropy_cost(row) + kCostToLearnAPair * (256 - std::ranges::count(row, 0U));
    for (unsigned nibble = 0; nibble < 16; ++nibble) halves += entropy_cost(highs[nibble]) + entropy_cost(lows[nibble]);
    return whole < halves;
}

// Calls code(model, i, shift), which returns the symbol at i, with the model that the format assigns to each position.
template <class Code>
void walk(std::size_t count, unsigned listed, unsigned order, Code code) {
    const unsigned mask = order == 0 ? 0 : 0xff;
    unsigned previous = 0;
    if (listed == 0) {
        std::vector<NibbleModel> high(order == 0 ? 1 : 16);
        std::array<NibbleModel, 16> low;
        for (std::size_t i = 0; i < count; ++i) {
            previous = code(high[previous & mask], i, 4);
            code(low[previous], i, 0);
        }
    } else if (listed == kWholeBytes) {
        std::vector<ByteModel> models(order == 0 ? 1 : 256);
        for (std::size_t i = 0; i < count; ++i) {
            ByteModel& model = models[previous & mask];
            const unsigned high = code(model.high, i, 4);
            previous = high << 4 | code(model.low[high], i, 0);
        }
    } else if (listed <= 2) {
        std::array<BitModel, 4> models;
        for (std::size_t i = 0; i < count; ++i) previous = (2 * previous + code(models[previous & mask], i, 0)) & 3;
    } else {
        std::vector<NibbleModel> models(order == 0 ? 1 : 16, NibbleModel(listed));
        for (std::size_t i = 0; i < count; ++i) previous = code(models[previous & mask], i, 0);
    }
}

}  // namespace

// The state starts at 0, below the usual lower bound, and its last value is written with no leading zeros. A decoder
// that refills only while bytes remain mirrors both, so a short stream pays about one byte for its state.
void AdaptiveEncoder::finish(Buffer& out) {
    const std::size_t first = out.size();
    std::uint8_t* at = out.extend(2 * steps_.size() + 4);
    std::uint32_t state = 0;
    for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
        const std::uint32_t width = step->width;
        for (; state >= width << 16; state >>= 8) *at++ = static_cast<std::uint8_t>(state);
        state = (state / width << kAdaptiveBits) + state % width + step->start;
    }
    for (; state != 0; state >>= 8) *at++ = static_cast<std::uint8_t>(state);
    std::reverse(out.data() + first, at);
    out.resize(static_cast<std::size_t>(at - out.data()));
    steps_.clear();
}

void AdaptiveDecoder::finish() const {
    if (at_ != end_ || state_ != 0) fail_corrupt("an adaptive rANS stream does not end where it should");
}

void adaptive_encode(ByteView data, unsigned order, Buffer& out) {
    const Alphabet alphabet = find_alphabet(data);
    const unsigned listed = alphabet.size == 0 && order != 0 && whole_bytes_pay(data) ? kWholeBytes : alphabet.size;
    out.push(static_cast<std::uint8_t>(listed | (order == 0 ? 0 : kOrderFlag)));
    out.append({alphabet.symbols.data(), alphabet.size});
    AdaptiveEncoder encoder;
    walk(data.size(), listed, order, [&](auto& model, std::size_t i, unsigned shift) {
        const unsigned symbol = alphabet.size == 0 ? (data[i] >> shift) & 15 : alphabet.ranks[data[i]];
        encoder.put(model, symbol);
        return symbol;
    });
    encoder.finish(out);
}

unsigned adaptive_best_order(ByteView data) {
    constexpr std::uint64_t kCostToLearnAPair = 3 * kBit;
    const Alphabet alphabet = find_alphabet(data);
    if (alphabet.size == 0 && whole_bytes_pay(data)) return 1;
    std::array<std::array<std::uint32_t, 16>, 16> pairs{};
    std::array<std::uint32_t, 16> singles{};
    unsigned previous = 0;
    for (const std::uint8_t byte : data.first(std::min(data.size(), kSample))) {
        const unsigned symbol = alphabet.size == 0 ? byte >> 4 : alphabet.ranks[byte];
        ++pairs[previous][symbol];
        ++singles[symbol];
        previous = symbol;
    }
    std::uint64_t order1 = 0;
    for (const auto& row : pairs) order1 += entropy_cost(row) + kCostToLearnAPair * (16 - std::ranges::count(row, 0U));
    return order1 < entropy_cost(singles) ? 1 : 0;
}

void adaptive_decode(ByteView stream, MutableBytes out) {
    ByteReader reader(stream, "an adaptive rANS stream");
    const unsigned head = reader.byte();
    const unsigned listed = head & ~kOrderFlag;
    if (listed > kWholeBytes) fail_corrupt("the alphabet of an adaptive rANS stream");
    const ByteView symbols = reader.take(listed == kWholeBytes ? 0 : listed);
    AdaptiveDecoder decoder(reader.rest());
    walk(out.size(), listed, head >> 7, [&](auto& model, std::size_t i, unsigned shift) {
        const unsigned symbol = decoder.get(model);
        if (symbols.empty()) {
            out[i] = static_cast<std::uint8_t>(shift == 0 ? out[i] | symbol : symbol << shift);
        } else {
            if (symbol >= listed) fail_corrupt("an adaptive rANS stream holds a symbol outside its alphabet");
            out[i] = symbols[symbol];
        }
        return symbol;
    });
    decoder.finish();
}

}  // namespace ransack::ans
