#include "ans/decode_tables.hpp"

#include <algorithm>

namespace ransack::ans {
namespace {

using kernels::Entry;
using kernels::kSearchContexts;

unsigned longest_row(const Model& model) {
    std::size_t longest = 0;
    for (const std::uint8_t context : model.contexts()) longest = std::max(longest, model.row(context).size());
    return static_cast<unsigned>(longest);
}

std::size_t context_range(const Model& model) {
    return *std::max_element(model.contexts().begin(), model.contexts().end()) + std::size_t{1};
}

// Whether the slots in common use would fit the first-level cache: there are few, or one context mostly repeats itself.
bool slots_stay_cached(const Model& model) {
    const ByteView contexts = model.contexts();
    if (contexts.size() > 10) return false;
    return model.bits() == 10 || std::any_of(contexts.begin(), contexts.end(), [&](std::uint8_t context) {
               const auto row = model.row(context);
               return std::any_of(row.begin(), row.end(), [&](Entry entry) {
                   return kernels::symbol_of(entry) == context && kernels::complement_of(entry) < 1024;
               });
           });
}

}  // namespace

DecodeTables::DecodeTables(const Model& model, Layout layout) : loops_(kernels::active<kernels::RansKernels>()) {
    table_.bits = model.bits();
    const kernels::Search& search = loops_.wide_search[model.order()];
    const auto& four = layout == Layout::four_by_8 ? loops_.four_lanes->by_8 : loops_.four_lanes->by_16;
    if (layout == Layout::wide && model.contexts().size() <= search.max_contexts &&
        longest_row(model) <= search.max_keys) {
        loop_ = search.decode;
        build_keys(model, search.max_keys);
    } else if (layout == Layout::wide) {
        loop_ = loops_.wide_decode[model.order()];
        build_slots(model);
    } else if (model.order() == 0) {
        loop_ = four.flat;
        build_flat(model);
    } else if (slots_stay_cached(model)) {
        loop_ = four.slots;
        build_slots(model);
    } else {
        loop_ = four.compact;
        build_compact(model);
    }
}

// Ranks are places in model.contexts(), rotated so that context 0 has rank 0.
void DecodeTables::build_keys(const Model& model, unsigned padded_keys) {
    const bool order1 = model.order() == 1;
    const ByteView contexts = model.contexts();
    auto* const keys = memory_.array<std::uint32_t>(padded_keys * kSearchContexts);
    std::rotate_copy(contexts.begin(), std::find(contexts.begin(), contexts.end(), 0), contexts.end(),
                     symbols_.begin());
    std::array<std::uint8_t, 256> ranks{};
    for (std::size_t rank = 0; rank < contexts.size(); ++rank) ranks[symbols_[rank]] = rank;
    for (std::size_t rank = 0; rank < contexts.size(); ++rank) {
        const auto row = model.row(symbols_[rank]);
        for (std::size_t k = 0; k < padded_keys; ++k) {
            const Entry entry = row[std::min(k, row.size() - 1)];
            const std::uint32_t label = order1 ? ranks[kernels::symbol_of(entry)] : kernels::symbol_of(entry);
            keys[order1 ? k * kSearchContexts + rank : k] =
                (kernels::start_of(entry) << (32 - model.bits())) - (label << 12 | kernels::complement_of(entry));
        }
    }
    table_.keys = keys;
    table_.key_count = longest_row(model);
    table_.symbols = symbols_.data();
}

// Rows are filled in ascending order, as each may overrun into the next.
void DecodeTables::build_slots(const Model& model) {
    const std::size_t rows = context_range(model);
    auto* const slots = memory_.array<Entry>((rows << model.bits()) + kernels::kFillSlack);
    for (std::size_t context = 0; context < rows; ++context) {
        const auto row = model.row(context);
        if (!row.empty()) loops_.fill.slots(row.data(), row.size(), model.bits(), slots + (context << model.bits()));
    }
    table_.slots = slots;
}

void DecodeTables::build_flat(const Model& model) {
    auto* const flat = memory_.array<kernels::FlatTable>(1);
    loops_.fill.flat(model.row(0).data(), model.row(0).size(), *flat);
    table_.flat = flat;
}

void DecodeTables::build_compact(const Model& model) {
    const std::size_t stride = kernels::compact_row_bytes(model.bits());
    std::uint8_t* const rows = memory_.array(context_range(model) * stride);
    for (const std::uint8_t context : model.contexts()) {
        const auto row = model.row(context);
        auto* const compact = reinterpret_cast<kernels::CompactRow*>(rows + context * stride);
        for (const Entry entry : row) {
            compact->ranges[kernels::symbol_of(entry)] = {static_cast<std::uint16_t>(kernels::complement_of(entry)),
                                                          static_cast<std::uint16_t>(kernels::start_of(entry))};
        }
        loops_.fill.symbols(row.data(), row.size(), model.bits(), reinterpret_cast<std::uint8_t*>(compact + 1));
    }
    table_.compact_rows = rows;
}

}  // namespace ransack::ans
