#include "columns/context/model.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <numeric>

#include "ans/coders/adaptive.hpp"
#include "ans/entropy.hpp"
#include "ans/normalise.hpp"
#include "base/endian.hpp"
#include "base/fail.hpp"

namespace ransack::columns {
namespace {

constexpr unsigned kMinBits = 10;
constexpr unsigned kMaxBits = 12;
constexpr unsigned kLinearFlag = 0x80;

// A map entry is its table's place in a move-to-front list, or one of these.
constexpr unsigned kSameAsAbove = 13;
constexpr unsigned kNextTable = 14;
constexpr unsigned kFarPlace = 15;

// The adaptive models and the list, which both sides keep in step.
struct Statistics {
    std::array<ans::NibbleModel, 8> map_step;
    ans::ByteModel far_place;
    ans::BitModel in_alphabet[2];
    ans::NibbleModel coarseness;
    std::array<ans::NibbleModel, 14> length;
    std::array<std::uint8_t, kMaxTables> recent{};
    unsigned last_step = 0;

    ans::NibbleModel& step_model(unsigned above) {
        static constexpr std::uint8_t kKinds[16] = {0, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 1, 3, 3};
        return map_step[2 * kKinds[last_step] + (above == recent[0] ? 1 : 0)];
    }

    [[nodiscard]] unsigned place_of(unsigned table, unsigned tables) const {
        const auto* found =
            static_cast<const std::uint8_t*>(std::memchr(recent.data(), static_cast<int>(table), tables));
        return found == nullptr ? tables : static_cast<unsigned>(found - recent.data());
    }

    void promote(unsigned table, unsigned place, unsigned step) {
        using Vector = std::int8_t __attribute__((vector_size(16)));
        constexpr Vector kPlaces = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
        if (place >= sizeof(Vector)) std::copy_backward(&recent[15], &recent[place], &recent[place] + 1);
        const auto front = load<Vector>(recent.data());
        const Vector moved =
            __builtin_shufflevector(front, Vector{}, 16, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14) |
            Vector{static_cast<std::int8_t>(table)};
        const auto last = static_cast<std::int8_t>(std::min(place, 15U));
        store(recent.data(), kPlaces > last ? front : moved);
        last_step = step;
    }
};

unsigned table_above(ByteView map, std::size_t at, unsigned stride) { return map[at >= stride ? at - stride : 0]; }

void write_map(const ContextModel& model, Statistics& statistics, ans::AdaptiveEncoder& encoder) {
    const unsigned stride = map_stride(model.rule);
    unsigned tables = 1;
    for (std::size_t at = 1; at < model.map.size(); ++at) {
        const unsigned table = model.map[at];
        const unsigned above = table_above(model.map, at, stride);
        const unsigned place = statistics.place_of(table, tables);
        unsigned step = place < kSameAsAbove ? place : kFarPlace;
        if (place != 0 && table == above) step = kSameAsAbove;
        if (table == tables) step = kNextTable;
        encoder.put(statistics.step_model(above), step);
        if (step == kFarPlace) encoder.put(statistics.far_place, place);
        tables += step == kNextTable ? 1 : 0;
        statistics.promote(table, place, step);
    }
}

void read_map(ContextModel& model, Statistics& statistics, ans::AdaptiveDecoder& decoder) {
    const unsigned stride = map_stride(model.rule);
    model.tables = 1;
    model.map[0] = 0;
    for (std::size_t at = 1; at < model.map.size(); ++at) {
        const unsigned above = table_above(model.map, at, stride);
        const unsigned step = decoder.get(statistics.step_model(above));
        unsigned place = step;
        if (step == kFarPlace) place = decoder.get(statistics.far_place);
        if (step == kSameAsAbove) place = statistics.place_of(above, model.tables);
        if (step == kNextTable) {
            if (model.tables == kMaxTables) fail_corrupt("a context map has too many tables");
            place = model.tables++;
            statistics.recent[place] = static_cast<std::uint8_t>(place);
        }
        if (place >= model.tables) fail_corrupt("a context map names a table that is not there");
        model.map[at] = statistics.recent[place];
        statistics.promote(model.map[at], place, step);
    }
}

std::span<std::uint32_t> table_of(const ContextModel& model, std::size_t table) {
    return model.frequencies.subspan(table * model.width, model.width);
}

// Each frequency is its bit length, given the one before, then the bits below its leading one.
void write_tables(const ContextModel& model, Statistics& statistics, ans::AdaptiveEncoder& encoder) {
    std::array<bool, 256> used{};
    for (std::size_t at = 0; at < model.frequencies.size(); ++at) used[at % model.width] |= model.frequencies[at] != 0;
    for (unsigned s = 0; s < model.width; ++s) encoder.put(statistics.in_alphabet[s > 0 && used[s - 1]], used[s]);
    for (unsigned table = 0; table < model.tables; ++table) {
        const std::span<const std::uint32_t> frequencies = table_of(model, table);
        const auto shift = std::countr_zero(std::accumulate(frequencies.begin(), frequencies.end(), 0U, std::bit_or()));
        encoder.put(statistics.coarseness, shift);
        unsigned length = 0;
        for (unsigned s = 0; s < model.width; ++s) {
            if (!used[s]) continue;
            const std::uint32_t frequency = frequencies[s] >> shift;
            encoder.put(statistics.length[length], std::bit_width(frequency));
            length = std::bit_width(frequency);
            if (length > 1) encoder.put_bits(frequency - (1U << (length - 1)), length - 1);
        }
    }
}

void read_tables(ContextModel& model, Statistics& statistics, ans::AdaptiveDecoder& decoder) {
    std::array<bool, 256> used{};
    for (unsigned s = 0; s < model.width; ++s) used[s] = decoder.get(statistics.in_alphabet[s > 0 && used[s - 1]]) != 0;
    for (unsigned table = 0; table < model.tables; ++table) {
        const std::span<std::uint32_t> frequencies = table_of(model, table);
        const unsigned shift = decoder.get(statistics.coarseness);
        std::uint64_t total = 0;
        unsigned length = 0;
        for (unsigned s = 0; s < model.width; ++s) {
            if (!used[s]) continue;
            length = decoder.get(statistics.length[length]);
            if (length > kMaxBits + 1) fail_corrupt("a frequency in a context table");
            frequencies[s] = (length > 1 ? 1U << (length - 1) | decoder.get_bits(length - 1) : length) << shift;
            total += frequencies[s];
        }
        if (total != 1U << model.bits) fail_corrupt("the total of a context table");
    }
}

void write_feature(const kernels::Feature& feature, Buffer& out) {
    out.push(feature.source);
    out.push(static_cast<std::uint8_t>((feature.linear ? kLinearFlag : 0) | std::bit_width(feature.mask) << 3 |
                                       feature.shift));
    out.push(static_cast<std::uint8_t>(feature.levels - 1));
    out.append({feature.thresholds, feature.linear ? 1U : feature.levels - 1U});
}

kernels::Feature read_feature(ByteReader& in) {
    kernels::Feature feature{};
    feature.source = in.byte();
    const unsigned form = in.byte();
    feature.shift = form & 7;
    feature.mask = static_cast<std::uint8_t>((1U << (form >> 3 & 15)) - 1);
    feature.linear = (form & kLinearFlag) != 0;
    feature.levels = static_cast<std::uint16_t>(in.byte() + 1);
    if (feature.source >= kernels::kHistorySources && feature.source < kernels::kFirstPlane) {
        fail_needs_newer("an unknown context feature");
    }
    const unsigned thresholds = feature.linear ? 1U : feature.levels - 1U;
    if (thresholds > kernels::kMaxThresholds) fail_corrupt("a context feature has too many levels");
    std::ranges::copy(in.take(thresholds), feature.thresholds);
    return feature;
}

// Normalises every table, and returns the cost of the symbols and of the frequencies' low bits.
std::uint64_t normalise_tables(const Clusters& clusters, ContextModel& model) {
    std::uint64_t cost = 0;
    for (std::size_t table = 0; table < model.tables; ++table) {
        const std::span<const std::uint32_t> counts = clusters.counts.subspan(table * model.width, model.width);
        const std::span<std::uint32_t> frequencies = table_of(model, table);
        // A table with few symbols behind it is stored no finer than its counts.
        const unsigned bits =
            std::min<unsigned>(model.bits, std::bit_width(std::accumulate(counts.begin(), counts.end(), 0U)));
        ans::normalise(counts, 1U << bits, frequencies);
        for (unsigned s = 0; s < model.width; ++s) {
            if (counts[s] == 0) continue;
            const std::uint32_t stored = ans::log2_cost(frequencies[s]);
            cost += counts[s] * (bits * ans::kBit - stored) + stored;
            frequencies[s] <<= model.bits - bits;
        }
    }
    return cost;
}

}  // namespace

std::size_t context_count(const kernels::ContextRule& rule) {
    std::size_t count = 1;
    for (unsigned f = 0; f < rule.feature_count; ++f) count *= rule.features[f].levels;
    return count;
}

unsigned map_stride(const kernels::ContextRule& rule) {
    return rule.feature_count == 0 ? 1 : rule.features[rule.feature_count - 1].levels;
}

std::uint64_t fit_tables(Arena& arena, const Clusters& clusters, ContextModel& model) {
    model.tables = clusters.tables;
    model.map = clusters.map;
    model.frequencies = arena.array<std::uint32_t>(clusters.counts.size());
    model.bits = kMaxBits;
    const std::uint64_t finest = normalise_tables(clusters, model);
    for (model.bits = kMinBits; normalise_tables(clusters, model) > finest + finest / 400;) ++model.bits;
    return finest;
}

void write_model(const ContextModel& model, Buffer& out) {
    const unsigned lane_code = std::countr_zero(model.rule.lanes / 16);
    out.push(static_cast<std::uint8_t>(model.rule.feature_count << 4 | (model.bits - kMinBits) << 2 | lane_code));
    out.push(static_cast<std::uint8_t>(model.lowest));
    out.push(static_cast<std::uint8_t>(model.width - 1));
    for (unsigned f = 0; f < model.rule.feature_count; ++f) write_feature(model.rule.features[f], out);
    Statistics statistics;
    ans::AdaptiveEncoder encoder;
    write_map(model, statistics, encoder);
    write_tables(model, statistics, encoder);
    Buffer coded;
    encoder.finish(coded);
    out.put_varint(coded.size());
    out.append(coded.view());
}

ContextModel read_model(Arena& arena, ByteReader& in) {
    ContextModel model;
    const unsigned head = in.byte();
    model.rule.lanes = 16U << (head & 3);
    model.bits = kMinBits + (head >> 2 & 3);
    model.rule.feature_count = head >> 4;
    model.lowest = in.byte();
    model.width = in.byte() + 1U;
    if (model.bits > kMaxBits || model.rule.feature_count > kernels::kMaxFeatures || model.lowest + model.width > 256) {
        fail_corrupt("the head of a context-coded stream");
    }
    std::size_t contexts = 1;
    for (unsigned f = 0; f < model.rule.feature_count; ++f) {
        model.rule.features[f] = read_feature(in);
        contexts *= model.rule.features[f].levels;
        if (contexts > 65536) fail_corrupt("a stream has too many contexts");
    }
    Statistics statistics;
    ans::AdaptiveDecoder decoder(in.take(in.varint()));
    model.map = arena.array<std::uint8_t>(contexts);
    read_map(model, statistics, decoder);
    model.frequencies = arena.filled<std::uint32_t>(std::size_t{model.tables} * model.width);
    read_tables(model, statistics, decoder);
    decoder.finish();
    return model;
}

}  // namespace ransack::columns
