#include "ans/decode_tables.hpp"

#include <algorithm>
#include <utility>

namespace ransack::ans {
namespace {

using kernels::Entry;
using kernels::kSearchContexts;

// With more symbols than this to a unit, a mispredicted branch for each unit costs less than a selection for each
// symbol.
constexpr std::size_t kSymbolsForRareUnit = 22;

constexpr std::size_t kMaxFlatRows = 10;

// How far apart the rows' labels are in their high byte. The low byte moves a row by less than one more step.
constexpr std::size_t label_step(unsigned bits) {
    return 3 * kernels::flat_array_bytes(bits) / (256 * kernels::kFlatLabelBytes) + 2;
}
static_assert(kMaxFlatRows * label_step(12) <= 256);

unsigned longest_row(const Model& model) {
    std::size_t longest = 0;
    for (const std::uint8_t context : model.contexts()) longest = std::max(longest, model.row(context).size());
    return static_cast<unsigned>(longest);
}

std::size_t context_range(const Model& model) {
    return *std::max_element(model.contexts().begin(), model.contexts().end()) + std::size_t{1};
}

// Whether the slots in common use would fit the first-level cache: there are few, or one context mostly repeats itself.
bool flat_rows_stay_cached(const Model& model) {
    const ByteView contexts = model.contexts();
    if (contexts.size() > kMaxFlatRows) return false;
    return model.bits() == 10 || std::any_of(contexts.begin(), contexts.end(), [&](std::uint8_t context) {
               const auto row = model.row(context);
               return std::any_of(row.begin(), row.end(), [&](Entry entry) {
                   return kernels::symbol_of(entry) == context && kernels::complement_of(entry) < 1024;
               });
           });
}

}  // namespace

DecodeTables::DecodeTables(const Model& model, Layout layout, std::size_t symbols, std::size_t bytes)
    : loops_(kernels::active<kernels::RansKernels>()) {
    table_.bits = model.bits();
    table_.units_are_rare = bytes * 8 / unit_bits_of(layout) * kSymbolsForRareUnit < symbols;
    const kernels::Search& search = loops_.wide_search[model.order()];
    const auto& four = layout == Layout::four_by_8 ? loops_.four_lanes->by_8 : loops_.four_lanes->by_16;
    if (layout == Layout::wide && model.contexts().size() <= search.max_contexts &&
        longest_row(model) <= search.max_keys && (model.order() == 1 || longest_row(model) > 1)) {
        loop_ = search.decode;
        build_keys(model, search.max_keys);
    } else if (layout == Layout::wide) {
        loop_ = loops_.wide_decode[model.order()];
        build_slots(model);
    } else if (model.order() == 0 || flat_rows_stay_cached(model)) {
        loop_ = four.flat[model.order()];
        build_flat(model);
    } else {
        loop_ = four.compact;
        build_compact(model);
    }
}

DecodeTables::DecodeTables(const Model& model) : loops_(kernels::active<kernels::RansKernels>()) {
    table_.bits = model.bits();
    build_slots(model);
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
                (kernels::start_of(entry) << (32 - model.bits())) -
                (label << kernels::key_label_shift(order1) | ((1U << model.bits()) - kernels::complement_of(entry)));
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

// Context 0, from which every lane starts, has the label 0.
void DecodeTables::build_flat(const Model& model) {
    const std::size_t step = label_step(model.bits());
    std::array<std::uint8_t, 256> tops{};
    std::size_t top = step;
    for (const std::uint8_t context : model.contexts()) {
        if (context != 0) tops[context] = std::exchange(top, top + step);
    }
    std::uint8_t* const rows = memory_.array(256 * top * kernels::kFlatLabelBytes);
    for (const std::uint8_t context : model.contexts()) {
        const auto row = model.row(context);
        const std::size_t label = tops[context] << 8 | context;
        loops_.fill.flat(row.data(), row.size(), model.bits(), tops.data(), rows + label * kernels::kFlatLabelBytes);
    }
    table_.rows = rows;
}

void DecodeTables::build_compact(const Model& model) {
    auto* const rows = memory_.array<kernels::CompactRow>(context_range(model));
    const unsigned bits = model.bits();
    const unsigned dropped = bits - kernels::kRowGuessBits;
    std::array<Entry, 256> guessed;
    for (const std::uint8_t context : model.contexts()) {
        const auto row = model.row(context);
        kernels::CompactRow& compact = rows[context];
        for (const Entry entry : row) {
            compact.ranges[kernels::symbol_of(entry)] = {
                static_cast<std::uint16_t>((1U << bits) - kernels::complement_of(entry)),
                static_cast<std::uint16_t>(kernels::start_of(entry))};
        }
        for (std::size_t i = 0; i < row.size() && dropped > 0; ++i) {
            const std::uint8_t symbol = kernels::symbol_of(row[i]);
            compact.successors[symbol] = kernels::symbol_of(row[std::min(i + 1, row.size() - 1)]);
            guessed[i] = kernels::make_entry(0, (kernels::start_of(row[i]) + (1U << dropped) - 1) >> dropped, symbol);
        }
        loops_.fill.symbols(dropped > 0 ? guessed.data() : row.data(), row.size(), kernels::kRowGuessBits,
                            compact.guesses);
    }
    table_.rows = reinterpret_cast<const std::uint8_t*>(rows);
}

}  // namespace ransack::ans
