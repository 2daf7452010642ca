#include "ans/coders/tans.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "ans/count.hpp"
#include "ans/normalise.hpp"
#include "base/byte_reader.hpp"

namespace ransack::ans {
namespace {

constexpr const char* kName = "the tANS stream";
constexpr unsigned kMaxBits = 12;
constexpr std::size_t kMaxStates = std::size_t{1} << kMaxBits;
constexpr std::size_t kLanes = 8;

// Steps between two moves of the 64-bit window, which has 57 bits to give.
constexpr std::size_t kBurst = 4;

struct Table {
    unsigned bits = 0;
    Histogram frequencies{};
};

using Spread = std::array<std::uint8_t, kMaxStates>;

// Each state's symbol. A symbol of frequency f belongs at (k + 1/2) / f of the way along, for each k below f; the
// states go in that order, by a counting sort. The more even the spread, the nearer the entropy.
Spread spread(const Table& table) {
    const auto for_each_place = [&](auto visit) {
        for (unsigned symbol = 0; symbol < 256; ++symbol) {
            const std::uint32_t frequency = table.frequencies[symbol];
            for (std::uint32_t k = 0; k < frequency; ++k) visit(symbol, ((2 * k + 1) << table.bits) / (2 * frequency));
        }
    };
    std::array<std::uint16_t, kMaxStates + 1> next{};
    for_each_place([&](unsigned, std::uint32_t place) { ++next[place + 1]; });
    std::partial_sum(next.begin(), next.begin() + (1 << table.bits), next.begin());
    Spread symbols;
    for_each_place([&](unsigned symbol, std::uint32_t place) { symbols[next[place]++] = symbol; });
    return symbols;
}

Table write_table(ByteView data, Buffer& out) {
    const Histogram counts = count_bytes(data);
    Table table;
    table.bits = std::min<unsigned>(std::bit_width(data.size() - 1), kMaxBits);
    normalise(counts, 1U << table.bits, table.frequencies);
    out.push(table.bits);
    for (unsigned symbol = 0, next = 0; symbol < 256; ++symbol) {
        if (counts[symbol] == 0) continue;
        out.push(symbol - next);
        out.put_varint(table.frequencies[symbol] - 1);
        next = symbol + 1;
    }
    return table;
}

Table read_table(ByteReader& in) {
    Table table;
    table.bits = in.varint_up_to(kMaxBits);
    for (std::uint32_t left = 1U << table.bits, symbol = 0; left > 0; left -= table.frequencies[symbol++]) {
        symbol += in.byte();
        if (symbol > 255) fail_corrupt("a tANS table's symbols pass 255");
        table.frequencies[symbol] = in.varint_up_to(left - 1) + 1;
    }
    return table;
}

// An encoder's state lies in [2^bits, 2^(bits + 1)). It sheds bits until it is in [f, 2f), and then looks up its
// successor.
struct EncodeTable {
    explicit EncodeTable(const Table& table) {
        std::array<std::uint32_t, 256> next;
        std::uint32_t start = 0;
        for (unsigned symbol = 0; symbol < 256; ++symbol) {
            const std::uint32_t frequency = table.frequencies[symbol];
            const unsigned most = table.bits + 1 - std::bit_width(frequency);
            rules[symbol] = {(most << 16) - (frequency << most), start - frequency};
            next[symbol] = start;
            start += frequency;
        }
        const Spread symbols = spread(table);
        for (std::uint32_t state = 0; state < start; ++state) successors[next[symbols[state]]++] = start + state;
    }

    struct Rule {
        std::uint32_t shed;    // (state + shed) >> 16 bits go: the most, or one fewer from a state below f << most
        std::uint32_t offset;  // of the symbol's successors, less f
    };
    std::array<Rule, 256> rules;
    std::array<std::uint16_t, kMaxStates> successors;
};

// Writes towards lower addresses, so that the decoder reads the last bits first.
class BitWriter {
public:
    explicit BitWriter(std::uint8_t* end) : out_(end) {}

    void put(std::uint32_t bits, unsigned count) {
        window_ = window_ << count | bits;
        count_ += count;
    }

    std::uint8_t* flush() {
        store(out_ - 8, window_ << 1 << (63 - count_));
        out_ -= count_ / 8;
        count_ %= 8;
        return out_;
    }

    // A 1 marks where the bits start in the first byte.
    std::uint8_t* finish() {
        put(1, 1);
        put(0, -count_ % 8);
        return flush();
    }

private:
    std::uint8_t* out_;
    std::uint64_t window_ = 0;
    unsigned count_ = 0;
};

struct DecodeStep {
    std::uint16_t base;  // of the next state
    std::uint16_t mask;  // of the bits that are added to it
    std::uint8_t count;
    std::uint8_t symbol;
};

void build_steps(Table table, DecodeStep* steps) {
    const Spread symbols = spread(table);
    for (std::uint32_t state = 0; state < 1U << table.bits; ++state) {
        const std::uint32_t reduced = table.frequencies[symbols[state]]++;
        const unsigned count = table.bits + 1 - std::bit_width(reduced);
        steps[state] = {static_cast<std::uint16_t>((reduced << count) - (1U << table.bits)),
                        static_cast<std::uint16_t>((1U << count) - 1), static_cast<std::uint8_t>(count),
                        symbols[state]};
    }
}

// At least 57 bits from a position, with zeros past the end.
inline std::uint64_t window_at(ByteView bytes, std::size_t position) {
    const std::size_t at = position / 8;
    if (at + 8 <= bytes.size()) [[likely]]
        return load<std::uint64_t>(bytes.data() + at) >> position % 8;
    if (position > 8 * bytes.size()) fail_truncated(kName);
    std::uint64_t window = 0;
    for (std::size_t i = bytes.size(); i-- > at;) window = window << 8 | bytes[i];
    return window >> position % 8;
}

}  // namespace

void tans_append(ByteView data, Buffer& out) {
    if (data.empty()) return;
    const Table table = write_table(data, out);
    const EncodeTable encode(table);
    Scratch scratch;
    const std::size_t room = 2 * (data.size() + kLanes) + 16;
    std::uint8_t* const end = scratch.array(room) + room;
    BitWriter writer(end);
    const auto put = [&](std::uint32_t& state, std::uint8_t symbol) {
        const EncodeTable::Rule rule = encode.rules[symbol];
        const unsigned count = (state + rule.shed) >> 16;
        const std::uint32_t reduced = state >> count;
        writer.put(state - (reduced << count), count);
        state = encode.successors[reduced + rule.offset];
    };
    std::array<std::uint32_t, kLanes> states;
    states.fill(1U << table.bits);
    std::size_t at = data.size();
    for (; at % kLanes != 0; writer.flush()) --at, put(states[at % kLanes], data[at]);
    for (; at > 0; at -= kLanes) {
#pragma GCC unroll 8
        for (std::size_t done = 1; done <= kLanes; ++done) {
            put(states[kLanes - done], data[at - done]);
            if (done % kBurst == 0) writer.flush();
        }
    }
    for (std::size_t lane = kLanes; lane-- > 0; writer.flush())
        writer.put(states[lane] - (1U << table.bits), table.bits);
    out.append({writer.finish(), end});
}

void tans_decode(ByteView stream, MutableBytes out) {
    if (out.empty() && stream.empty()) return;
    ByteReader in(stream, kName);
    const Table table = read_table(in);
    Scratch scratch;
    auto* const steps = scratch.array<DecodeStep>(kMaxStates);
    build_steps(table, steps);

    const ByteView bytes = in.rest();
    const std::uint8_t first = in.byte();
    if (first == 0) fail_corrupt(kName);
    std::size_t position = std::countr_zero(first) + 1;
    std::array<std::uint32_t, kLanes> states;
    for (std::uint32_t& state : states) {
        state = window_at(bytes, position) & ((1U << table.bits) - 1);
        position += table.bits;
    }
    std::uint64_t window = 0;
    const auto get = [&](std::uint32_t& state) {
        const DecodeStep& step = steps[state];
        state = step.base + (window & step.mask);
        window >>= step.count;
        position += step.count;
        return step.symbol;
    };
    std::size_t at = 0;
    for (; at + kLanes <= out.size(); at += kLanes) {
#pragma GCC unroll 8
        for (std::size_t lane = 0; lane < kLanes; ++lane) {
            if (lane % kBurst == 0) window = window_at(bytes, position);
            out[at + lane] = get(states[lane]);
        }
    }
    for (; at < out.size(); ++at) {
        window = window_at(bytes, position);
        out[at] = get(states[at % kLanes]);
    }
    if (position > 8 * bytes.size()) fail_truncated(kName);
    if (position < 8 * bytes.size() || states != decltype(states){})
        fail_corrupt("the tANS stream ends in the wrong state");
}

}  // namespace ransack::ans
