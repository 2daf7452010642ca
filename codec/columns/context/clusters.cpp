// k-means under code length. Tables are opened online, as in Meyerson's facility location; then contexts move to their
// cheapest table, and tables that do not earn their storage are merged.
#include "columns/context/clusters.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "ans/entropy.hpp"
#include "kernels/context.hpp"
#include "kernels/registry.hpp"

namespace ransack::columns {
namespace {

using kernels::SymbolWeight;

// Prices are in 1/4096 of a bit. With lengths of 24 bits at most and weights that sum to about 2^15, they fit 32 bits.
constexpr unsigned kPriceShift = ans::kCostShift - 12;
constexpr std::uint32_t kLongest = 14 << 12;
constexpr std::uint32_t kClosed = 24 << 12;  // so dear that no bonus makes up for it
constexpr int kWeightBits = 15;

struct Context {
    std::uint32_t index;
    std::uint32_t total;
    std::uint32_t scale;  // weights are counts >> scale
    std::span<const SymbolWeight> weights;
};

class Clusterer {
public:
    Clusterer(Arena& arena, std::span<const std::uint32_t> counts, unsigned width)
        : arena_(arena),
          loops_(kernels::active<kernels::ContextLoops>()),
          counts_(counts),
          width_(width),
          sums_(arena.filled<std::uint32_t>(std::size_t{kMaxTables} * width)),
          lengths_(arena.filled<std::uint32_t>(kernels::kLengthStride * width, kClosed)) {
        List<Context> contexts(arena, counts.size() / width);
        SymbolWeight* weights = arena.array<SymbolWeight>(counts.size()).data();
        for (std::uint32_t index = 0; index < counts.size() / width; ++index) {
            const Context context = describe(index, row(index), weights);
            weights += context.weights.size();
            contexts.push_if(context.total != 0, context);
            symbols_ += context.total;
        }
        contexts_ = contexts.span();
    }

    void open_tables() {
        const Arena::Scope scope(arena_);
        std::array<std::uint32_t, kMaxTables> priced_at{};
        std::int64_t regret = 0;
        for (const Context* context : heaviest_first()) {
            unsigned table = 0;
            if (tables_ > 0) {
                table = cheapest(*context);
                regret += excess(*context, table);
            }
            // Opening grows dearer as tables run out, so that some are left for the light contexts.
            const auto opening = static_cast<std::int64_t>(worth(row(context->index)) * 256 / (288 - tables_));
            if (tables_ == 0 || (regret > opening && tables_ < kMaxTables)) {
                table = tables_++;
                regret = 0;
            }
            regret = std::max<std::int64_t>(regret, 0);
            add(table, *context);
            if (totals_[table] > priced_at[table] + priced_at[table] / 4) {
                priced_at[table] = totals_[table];
                set_lengths(table);
            }
        }
    }

    // Puts each context in its cheapest table, counting what a change of table costs in the map.
    void assign(MutableBytes map, unsigned stride) {
        constexpr std::uint32_t kMapPrice = 5 << 12;
        for (unsigned table = 0; table < tables_; ++table) set_lengths(table);
        std::ranges::fill(sums_, 0);
        totals_ = {};
        std::size_t next = 0;
        unsigned table = 0;
        for (const Context& context : contexts_) {
            unsigned best = cheapest(context);
            if (next != 0) {
                std::fill(&map[next], &map[context.index], table);
                const unsigned above = context.index >= stride ? map[context.index - stride] : table;
                const std::uint32_t bonus = kMapPrice >> context.scale;
                if (prices_[above] <= prices_[best] + bonus / 2) best = above;
                if (prices_[table] <= prices_[best] + (best == above ? bonus / 2 : bonus)) best = table;
            } else {
                std::fill_n(map.begin(), context.index, best);
            }
            table = best;
            map[context.index] = static_cast<std::uint8_t>(table);
            next = context.index + 1;
            add(table, context);
        }
        std::ranges::fill(map.subspan(next), table);
    }

    // Folds each table into its nearest if that loses less than the table costs. Leaves no gaps in the numbering.
    void merge_tables() {
        const Arena::Scope scope(arena_);
        const std::span<SymbolWeight> weights = arena_.array<SymbolWeight>(width_);
        const std::span<std::uint32_t> merged = arena_.array<std::uint32_t>(width_);
        for (unsigned table = 0; table < tables_; ++table) set_lengths(table);
        for (unsigned table = tables_; table-- > 0 && tables_ > 1;) {
            if (totals_[table] != 0) {
                cheapest(describe(0, sum(table), weights.data()));
                prices_[table] = ~0U;
                const auto other =
                    static_cast<unsigned>(std::min_element(&prices_[0], &prices_[0] + tables_) - &prices_[0]);
                std::ranges::transform(sum(table), sum(other), merged.begin(), std::plus());
                const std::uint64_t apart = ans::entropy_cost(sum(table)) + ans::entropy_cost(sum(other));
                if (ans::entropy_cost(merged) > apart + worth(sum(table))) continue;
                std::ranges::copy(merged, sum(other).begin());
                totals_[other] += totals_[table];
                set_lengths(other);
            }
            --tables_;
            if (table != tables_) std::ranges::copy(sum(tables_), sum(table).begin());
            totals_[table] = totals_[tables_];
            set_lengths(table);
            set_lengths(tables_);
        }
    }

    void renumber(Clusters& clusters) {
        std::array<int, kMaxTables> numbers;
        numbers.fill(-1);
        for (std::uint8_t& table : clusters.map) {
            if (numbers[table] < 0) {
                std::ranges::copy(sum(table), &clusters.counts[std::size_t{clusters.tables} * width_]);
                numbers[table] = static_cast<int>(clusters.tables++);
            }
            table = static_cast<std::uint8_t>(numbers[table]);
        }
        clusters.counts = clusters.counts.first(std::size_t{clusters.tables} * width_);
    }

private:
    [[nodiscard]] std::span<const std::uint32_t> row(std::size_t index) const {
        return counts_.subspan(index * width_, width_);
    }
    [[nodiscard]] std::span<std::uint32_t> sum(std::size_t table) const {
        return sums_.subspan(table * width_, width_);
    }

    static Context describe(std::uint32_t index, std::span<const std::uint32_t> counts, SymbolWeight* weights) {
        const std::uint32_t total = std::accumulate(counts.begin(), counts.end(), 0U);
        const auto scale =
            static_cast<std::uint32_t>(std::max<int>(0, static_cast<int>(std::bit_width(total)) - kWeightBits));
        std::size_t used = 0;
        for (std::size_t symbol = 0; total != 0 && symbol < counts.size(); ++symbol) {
            const auto weight = static_cast<std::uint16_t>((counts[symbol] + (1U << scale) - 1) >> scale);
            weights[used] = {static_cast<std::uint16_t>(symbol), weight};
            used += weight != 0 ? 1 : 0;
        }
        return {index, total, scale, {weights, used}};
    }

    // To within a factor of two.
    std::span<const Context*> heaviest_first() {
        std::array<std::size_t, 34> starts{};
        for (const Context& context : contexts_) ++starts[std::countl_zero(context.total) + 1];
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        const std::span<const Context*> order = arena_.array<const Context*>(contexts_.size());
        for (const Context& context : contexts_) order[starts[std::countl_zero(context.total)]++] = &context;
        return order;
    }

    // What a table like this must save: its storage, and a share of the stream for the cache that it takes to decode.
    [[nodiscard]] std::uint64_t worth(std::span<const std::uint32_t> counts) const {
        const auto used = static_cast<std::uint64_t>(width_ - std::ranges::count(counts, 0U));
        return (48 + 7 * used + symbols_ / 16384) * ans::kBit;
    }

    // What a context loses in a table against one of its own, beyond the 0.72 bit a symbol that chance explains.
    [[nodiscard]] std::int64_t excess(const Context& context, unsigned table) const {
        std::uint32_t total = 0;
        std::uint64_t parts = 0;
        for (const SymbolWeight entry : context.weights) {
            total += entry.weight;
            parts += ans::weighted_log2(entry.weight);
        }
        const auto lost = static_cast<std::int64_t>((std::uint64_t{prices_[table]} << kPriceShift) + parts -
                                                    ans::weighted_log2(total));
        return lost * (std::int64_t{1} << context.scale) -
               static_cast<std::int64_t>(context.weights.size() * ans::kBit);
    }

    // A table that is closed or empty gets a length above any real one.
    void set_lengths(unsigned table) {
        const bool open = table < tables_ && totals_[table] != 0;
        const std::uint32_t whole = open ? ans::log2_cost(4 * totals_[table] + 2) : 0;
        for (std::size_t symbol = 0; symbol < width_; ++symbol) {
            std::uint32_t length = kClosed;
            if (open) length = std::min(kLongest, (whole - ans::log2_cost(4 * sum(table)[symbol] + 1)) >> kPriceShift);
            lengths_[symbol * kernels::kLengthStride + table] = length;
        }
    }

    unsigned cheapest(const Context& context) {
        return loops_.price(context.weights.data(), context.weights.size(), lengths_.data(), (tables_ + 31) / 32 * 32,
                            prices_.data()) &
               0xff;
    }

    void add(unsigned table, const Context& context) {
        std::ranges::transform(sum(table), row(context.index), sum(table).begin(), std::plus());
        totals_[table] += context.total;
    }

    Arena& arena_;
    const kernels::ContextLoops& loops_;
    std::span<const std::uint32_t> counts_;
    unsigned width_;
    std::span<std::uint32_t> sums_;
    std::span<std::uint32_t> lengths_;
    std::span<const Context> contexts_;
    std::uint64_t symbols_ = 0;
    unsigned tables_ = 0;
    std::array<std::uint32_t, kMaxTables> totals_{};
    std::array<std::uint32_t, kMaxTables> prices_{};
};

}  // namespace

Clusters cluster_contexts(Arena& arena, std::span<const std::uint32_t> counts, unsigned width, unsigned stride) {
    Clusters clusters{0, arena.array<std::uint8_t>(counts.size() / width),
                      arena.array<std::uint32_t>(std::size_t{kMaxTables} * width)};
    const Arena::Scope scope(arena);
    Clusterer clusterer(arena, counts, width);
    clusterer.open_tables();
    clusterer.assign(clusters.map, stride);
    clusterer.merge_tables();
    clusterer.assign(clusters.map, stride);
    clusterer.renumber(clusters);
    return clusters;
}

}  // namespace ransack::columns
