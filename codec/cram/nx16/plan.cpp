#include "cram/nx16/plan.hpp"

#include <algorithm>

#include "cram/nx16/flags.hpp"
#include "cram/nx16/order1.hpp"

namespace ransack::cram::nx16 {
namespace {

// Four states and the shortest table are larger than this.
constexpr std::size_t kLeastCoded = 20;

// Below this, order 1 cannot pay for its table.
constexpr std::size_t kLeastAutomaticOrder1 = 64;

constexpr std::size_t kFourStates = state_overhead(ans::Layout::four_by_16);

}  // namespace

Payload::Payload(ByteView data, Order order) : data_(data) {
    if (data.size() < kLeastCoded) return;
    if (order == Order::one || (order == Order::automatic && data.size() >= kLeastAutomaticOrder1))
        pairs_.emplace(data);
    if (order == Order::one) return;
    order0_.emplace(pairs_ ? pairs_->histogram() : ans::count_bytes(data));
    if (!pairs_) return;
    const std::size_t order0 = order0_->estimate();
    const std::size_t order1 = estimate_order1(*pairs_);
    if (order1 >= order0) pairs_.reset();
    estimate_ = std::min(order0, order1) + kFourStates;
}

std::size_t Payload::estimate() {
    if (!estimate_)
        estimate_ = (pairs_ ? estimate_order1(*pairs_) : order0_ ? order0_->estimate() : size()) + kFourStates;
    return std::min(*estimate_, size());
}

std::uint8_t Payload::append(ans::Layout layout, Buffer& out) {
    const std::size_t start = out.size();
    if ((pairs_ || order0_) && estimate_.value_or(0) < size()) {
        if (pairs_) {
            pairs_->split_into_lanes(ans::lanes_of(layout));
            append_order1(data_, *pairs_, layout, out);
        } else {
            order0_->append(data_, layout, out);
        }
        if (out.size() - start < size()) return pairs_ ? kOrder1 : 0;
        out.resize(start);
    }
    out.append(data_);
    return kCat;
}

Plan::Candidate::Candidate(ByteView source, const Packer* packer, const RunSplitter* splitter, Order order)
    : pack(packer), runs(splitter), payload(splitter != nullptr ? splitter->literals() : source, order) {}

std::size_t Plan::Candidate::estimate() {
    return (pack != nullptr ? pack->metadata().size() : 0) + (runs != nullptr ? runs->estimate_metadata() : 0) +
           payload.estimate();
}

Plan::Plan(ByteView data, const RansNx16Options& options) : options_(options) {
    if (options.pack != Transform::off && !data.empty()) {
        const ans::Alphabet alphabet(ans::find_symbols(data));
        if (alphabet.size() <= kMaxPackedSymbols) {
            pack_.emplace(data, alphabet);
            consider_source(pack_->packed(), &*pack_, packed_runs_);
            const bool unbeatable = alphabet.size() == 1 && data.size() > pack_->metadata().size();
            if (options.pack == Transform::on || unbeatable) return;
        }
    }
    consider_source(data, nullptr, plain_runs_);
}

// Unasked, RLE is tried only where it shortens the data by a quarter: order 1 models short runs as well.
void Plan::consider_source(ByteView source, const Packer* pack, std::optional<RunSplitter>& runs) {
    const bool asked = options_.rle == Transform::on;
    if (options_.rle != Transform::off && !source.empty()) {
        runs.emplace(source, source.size() / (asked ? 100 : 4));
        if (runs->pays()) {
            consider(source, pack, &*runs);
            if (asked) return;
        }
    }
    consider(source, pack, nullptr);
}

// The candidates with the fewest symbols to code come first, and keep a tie.
void Plan::consider(ByteView source, const Packer* pack, const RunSplitter* runs) {
    if (!candidates_[best_]) {
        candidates_[best_].emplace(source, pack, runs, options_.order);
        return;
    }
    Candidate& challenger = candidates_[1 - best_].emplace(source, pack, runs, options_.order);
    if (challenger.estimate() < candidates_[best_]->estimate()) best_ = 1 - best_;
}

// Unasked, 32 lanes are used where their extra states are a small share of the stream, or save much time.
ans::Layout Plan::choose_layout() {
    Payload& payload = candidates_[best_]->payload;
    bool wide = options_.lanes == Lanes::thirty_two && payload.size() >= kernels::kWideLanes;
    if (options_.lanes == Lanes::automatic) {
        constexpr std::size_t kLarge = 16 << 10;
        wide = payload.size() >= 8 * kLarge || (payload.size() >= kLarge && payload.estimate() >= kLarge);
    }
    return wide ? ans::Layout::wide : ans::Layout::four_by_16;
}

std::size_t Plan::estimate() { return candidates_[best_]->estimate() + state_overhead(choose_layout()) - kFourStates; }

std::uint8_t Plan::append(Buffer& out) {
    Candidate& best = *candidates_[best_];
    const ans::Layout layout = choose_layout();
    if (best.pack != nullptr) out.append(best.pack->metadata());
    const bool coded_runs = best.runs != nullptr && best.runs->append_metadata(layout, out);
    const std::uint8_t coder = best.payload.append(layout, out);
    const bool wide = layout == ans::Layout::wide && (coder != kCat || coded_runs);
    return coder | (best.pack != nullptr ? kPack : 0) | (best.runs != nullptr ? kRle : 0) | (wide ? kWide : 0);
}

}  // namespace ransack::cram::nx16
