#include "columns/context/precedents.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "ans/entropy.hpp"

namespace ransack::columns {
namespace {

// Whether a sample would cost little more under another's distribution than under its own. That tells a column's
// streams apart, and notices a change of alphabet, which would leave a rule's thresholds in the wrong places.
bool alike(const ans::Histogram& own, const ans::Histogram& other) {
    const std::uint32_t whole = ans::log2_cost(2 * std::accumulate(other.begin(), other.end(), 0U) + 256);
    std::uint64_t cost = 0;
    for (std::size_t symbol = 0; symbol < 256; ++symbol) {
        if (own[symbol] != 0) cost += std::uint64_t{own[symbol]} * (whole - ans::log2_cost(2 * other[symbol] + 1));
    }
    const std::uint64_t least = ans::entropy_cost(own);
    return cost <= least + least / 8 + 32 * ans::kByte;
}

// Points the rule's features at the same planes among `offered`. False if one is not there.
bool translate(const Precedent& precedent, std::span<const PlaneField> offered, kernels::ContextRule& rule) {
    for (kernels::Feature& feature : std::span(rule.features, rule.feature_count)) {
        if (feature.source < kernels::kFirstPlane) continue;
        const PlaneField old =
            *std::ranges::find(precedent.offered, feature.source - kernels::kFirstPlane, &PlaneField::plane);
        const auto found = std::ranges::find_if(offered, [&](const PlaneField& field) {
            return field.name == old.name && (old.name != 0 || field.plane == old.plane);
        });
        if (found == offered.end()) return false;
        feature.source = static_cast<std::uint8_t>(kernels::kFirstPlane + found->plane);
    }
    return true;
}

}  // namespace

// A share that falls is a change too, and a new plan may make more of it. A few hundred bytes are not worth a new plan.
bool Precedent::still_fits(std::uint32_t own_share, std::uint64_t own_cost) const {
    const std::uint64_t moved = own_share > share ? own_share - share : (share - own_share) / 2;
    return own_cost / (own_share + 1) * moved <= own_cost / 96 + 256 * ans::kByte;
}

void Precedents::publish(std::uint32_t column, ColumnPrecedents streams) {
    columns_.at(published_.load() & ~kClosed) = {column, std::make_unique<ColumnPrecedents>(std::move(streams))};
    ++published_;
    published_.notify_all();
}

void Precedents::close() {
    published_ |= kClosed;
    published_.notify_all();
}

const ColumnPrecedents* Precedents::await(std::uint32_t column) const {
    for (std::uint32_t seen = 0;;) {
        const std::uint32_t state = published_.load();
        for (; seen < (state & ~kClosed); ++seen) {
            if (columns_[seen].name == column) return columns_[seen].streams.get();
        }
        if ((state & kClosed) != 0) return nullptr;
        published_.wait(state);
    }
}

const Precedent* PrecedentCursor::match(std::size_t symbols, const ans::Histogram& sample, std::uint64_t order0_cost,
                                        std::span<const PlaneField> offered, ContextPlan& plan) {
    if (precedents_ == nullptr || leads_) return nullptr;
    const ColumnPrecedents* streams = precedents_->await(column_);
    for (std::size_t at = next_; streams != nullptr && at < streams->size(); ++at) {
        const Precedent& precedent = (*streams)[at];
        if (symbols > 2 * precedent.symbols || precedent.symbols > 2 * symbols || !alike(sample, precedent.sample)) {
            continue;
        }
        next_ = at + 1;
        kernels::ContextRule rule = precedent.plan.rule;
        if (!translate(precedent, offered, rule)) return nullptr;
        plan = {rule, order0_cost / 1024 * (precedent.plan.saving / (precedent.order0_cost / 1024 + 1))};
        return &precedent;
    }
    return nullptr;
}

void PrecedentCursor::finish() {
    if (leads_) precedents_->publish(column_, std::move(noted_));
}

}  // namespace ransack::columns
