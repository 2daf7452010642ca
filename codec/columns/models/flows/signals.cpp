#include "columns/models/flows/signals.hpp"

#include <algorithm>
#include <array>

#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/strings.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kLongestRun = 14;
constexpr std::uint8_t kUnknown = 15;
constexpr std::uint8_t kEscape = 255;

// For each flow, the length of the homopolymer that the read gives it.
void expect_flows(ByteView bases, ByteView order, std::size_t first, MutableBytes lengths) {
    std::size_t phase = first % order.size();
    for (std::size_t flow = first, at = 0; flow < lengths.size() && at < bases.size(); ++flow) {
        const std::size_t start = at;
        while (at < bases.size() && (bases[at] & 3) == order[phase]) ++at;
        lengths[flow] = static_cast<std::uint8_t>(std::min(at - start, kLongestRun));
        phase = phase + 1 == order.size() ? 0 : phase + 1;
    }
}

// What both sides know of every stored flow, end to end. Signals grow noisier with age.
struct Expected {
    Expected(Arena& arena, Reads& reads, NumberView records, const FlowOrder& flows, NumberView firsts,
             NumberView sizes)
        : starts(starts_of(arena, sizes)),
          lengths(arena.filled<std::uint8_t>(starts.back(), kUnknown)),
          ages(arena.array<std::uint8_t>(starts.back())) {
        for (std::size_t n = 0; n < records.size(); ++n) {
            expect_flows(sequenced_bases(reads, records[n]), flows.order, firsts[n],
                         lengths.subspan(starts[n], sizes[n]));
            std::uint8_t* const age = ages.data() + starts[n];
            for (std::uint32_t flow = 0, size = sizes[n]; flow < size; ++flow)
                age[flow] = static_cast<std::uint8_t>(std::min(flow / 8, 255U));
        }
        for (unsigned length = 0; length < kUnknown; ++length) floors[length] = length * flows.unit - 128;
        floors[kUnknown] = -32U;
    }

    Numbers starts;
    MutableBytes lengths;
    MutableBytes ages;
    std::array<std::uint32_t, 16> floors{};  // by length: the signal that symbol 0 stands for
};

}  // namespace

void put_flow_signals(Writer& writer, Reads& reads, const FlowOrder& flows, NumberView records, TextView texts) {
    Arena& scratch = writer.scratch;
    writer.out.put_varint(flows.unit);
    writer.out.put_varint(flows.order.size() - 1);
    writer.out.append(flows.order);
    const MutableBytes subtypes = scratch.array<std::uint8_t>(texts.size());
    const Numbers counts = scratch.array<std::uint32_t>(texts.size());
    const Numbers sizes = scratch.array<std::uint32_t>(texts.size());
    const Numbers firsts = scratch.array<std::uint32_t>(texts.size());
    for (std::size_t n = 0; n < texts.size(); ++n) {
        subtypes[n] = texts[n][0];
        sizes[n] = counts[n] = static_cast<std::uint32_t>(flows_in(texts[n]));
        while (sizes[n] > 0 && signal_at(texts[n], sizes[n] - 1) == 0) --sizes[n];
        firsts[n] = find_first_flow(texts[n], sequenced_bases(reads, records[n]), flows);
    }
    const Cuts cuts = reads.cuts(records);
    put_stream(writer, subtypes, cuts);
    for (const NumberView list : {counts, sizes, firsts}) put_numbers(writer, list, cuts);
    const Expected expected(scratch, reads, records, flows, firsts, sizes);
    List<std::uint8_t> symbols(scratch, expected.lengths.size());
    List<std::uint32_t> escaped(scratch, expected.lengths.size());
    for (std::size_t n = 0; n < texts.size(); ++n) {
        for (std::size_t flow = 0; flow < sizes[n]; ++flow) {
            const std::uint32_t above = signal_at(texts[n], flow) - expected.floors[expected.lengths[symbols.size()]];
            symbols.push(static_cast<std::uint8_t>(std::min<std::uint32_t>(above, kEscape)));
            escaped.push_if(above >= kEscape, above);
        }
    }
    ArrayPlanes planes{expected.lengths, expected.ages};
    const Cuts flow_cuts = cuts.through(scratch, expected.starts);
    put_stream(writer, symbols.span(), flow_cuts, &planes);
    const auto escapes = [all = symbols.span()](std::size_t at) { return all[at] == kEscape ? 1 : 0; };
    put_numbers(writer, escaped.span(), flow_cuts.counting(scratch, escapes));
}

Texts get_flow_signals(Reader& reader, Reads& reads, NumberView records) {
    Arena& scratch = reader.scratch;
    FlowOrder flows{static_cast<int>(reader.in.varint_up_to(0xffff)), {}};
    const ByteView order = reader.in.take(reader.in.varint_up_to(255) + 1);
    flows.order.assign(order.begin(), order.end());
    const ByteView subtypes = get_stream(reader, scratch, records.size());
    const NumberView counts = get_numbers(reader, scratch, records.size());
    const NumberView sizes = get_numbers(reader, scratch, records.size());
    const NumberView firsts = get_numbers(reader, scratch, records.size());
    const std::size_t bytes = 2 * reader.claim_sum(counts) + kArrayHead * records.size();
    if (!std::ranges::equal(sizes, counts, std::less_equal())) fail_corrupt("a read has more signals than flows");
    const Expected expected(scratch, reads, records, flows, firsts, sizes);
    ArrayPlanes planes{expected.lengths, expected.ages};
    const ByteView symbols = get_stream(reader, scratch, expected.lengths.size(), &planes);
    const std::uint32_t* escaped = get_numbers(reader, scratch, std::ranges::count(symbols, kEscape)).data();
    const Texts texts = reader.keep.array<Text>(records.size());
    std::uint8_t* out = reader.keep.filled<std::uint8_t>(bytes).data();
    for (std::size_t n = 0, at = 0; n < records.size(); out += texts[n++].size()) {
        texts[n] = {out, kArrayHead + 2 * std::size_t{counts[n]}};
        out[0] = subtypes[n];
        store(out + 1, counts[n]);
        for (std::size_t flow = 0; flow < sizes[n]; ++flow, ++at) {
            const std::uint32_t above = symbols[at] == kEscape ? *escaped++ : symbols[at];
            store(out + kArrayHead + 2 * flow,
                  static_cast<std::uint16_t>(above + expected.floors[expected.lengths[at]]));
        }
    }
    return texts;
}

}  // namespace ransack::columns
