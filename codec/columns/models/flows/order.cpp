#include "columns/models/flows/order.hpp"

#include <algorithm>
#include <array>

namespace ransack::columns {
namespace {

constexpr std::size_t kMaxPeriod = 128;
constexpr std::size_t kVotingFlows = 4 * kMaxPeriod;
constexpr std::size_t kMaxFirstFlow = 96;
constexpr std::size_t kSampledReads = 64;
constexpr std::size_t kProof = 24;  // homopolymers that must agree before a read is taken to start at a flow

using Votes = std::array<std::array<std::uint32_t, 4>, kVotingFlows>;

// Follows the read from `flow` on for as long as the signals call its homopolymers, and returns how many they did.
template <class Visit>
std::size_t follow_calls(Text value, ByteView bases, int unit, std::size_t flow, Visit visit) {
    std::size_t called = 0;
    for (std::size_t at = 0; flow < std::min(flows_in(value), kVotingFlows) && at < bases.size(); ++flow) {
        const int call = (signal_at(value, flow) + unit / 2) / unit;
        if (call <= 0) continue;
        const std::size_t first = at;
        while (at < bases.size() && (bases[at] & 3) == (bases[first] & 3)) ++at;
        if (at - first != static_cast<std::size_t>(call)) break;
        visit(flow, bases[first] & 3);
        ++called;
    }
    return called;
}

// The shortest period that nearly all the votes agree with.
Bytes elect_order(const Votes& votes) {
    for (std::size_t period = 4; period <= kMaxPeriod; ++period) {
        Bytes order;
        std::size_t agreeing = 0;
        std::size_t all = 0;
        for (std::size_t phase = 0; phase < period; ++phase) {
            std::array<std::uint32_t, 4> sums{};
            for (std::size_t flow = phase; flow < votes.size(); flow += period)
                std::ranges::transform(sums, votes[flow], sums.begin(), std::plus());
            order.push_back(static_cast<std::uint8_t>(std::ranges::max_element(sums) - sums.begin()));
            agreeing += sums[order.back()];
            all += sums[0] + sums[1] + sums[2] + sums[3];
        }
        if (all >= 8 * period && agreeing >= all - all / 12) return order;
    }
    return {};
}

}  // namespace

FlowOrder find_flow_order(Reads& reads, NumberView records, TextView texts) {
    const std::size_t step = texts.size() / kSampledReads + 1;
    for (const int unit : {100, 256}) {
        Votes votes{};
        std::size_t placed = 0;
        for (std::size_t n = 0; n < texts.size(); n += step) {
            // PacBio's kinetics have as many elements as there are bases.
            if (!is_flow_signals(texts[n]) || flows_in(texts[n]) <= reads.length[records[n]]) continue;
            const ByteView bases = sequenced_bases(reads, records[n]);
            std::size_t first = 0;
            while (first < kMaxFirstFlow && follow_calls(texts[n], bases, unit, first, [](auto, auto) {}) < kProof)
                ++first;
            if (first == kMaxFirstFlow) continue;
            follow_calls(texts[n], bases, unit, first, [&](std::size_t flow, unsigned base) { ++votes[flow][base]; });
            ++placed;
        }
        if (4 * placed * step >= texts.size()) return {unit, elect_order(votes)};
    }
    return {};
}

std::uint32_t find_first_flow(Text value, ByteView bases, const FlowOrder& flows) {
    constexpr std::size_t kCompared = 48;
    std::uint32_t best = 0;
    std::size_t fewest = kCompared;
    for (std::uint32_t first = 0; first < std::min(kMaxFirstFlow, flows_in(value)) && fewest > 1; ++first) {
        if (bases.empty() || flows.order[first % flows.order.size()] != (bases[0] & 3)) continue;
        std::size_t wrong = 0;
        const std::size_t end = std::min(first + kCompared, flows_in(value));
        for (std::size_t flow = first, at = 0; flow < end && at < bases.size() && wrong < fewest; ++flow) {
            int rest = signal_at(value, flow);
            for (; at < bases.size() && (bases[at] & 3) == flows.order[flow % flows.order.size()]; ++at)
                rest -= flows.unit;
            wrong += 2 * std::abs(rest) > flows.unit ? 1 : 0;
        }
        if (wrong < fewest) best = first;
        fewest = std::min(fewest, wrong);
    }
    return best;
}

}  // namespace ransack::columns
