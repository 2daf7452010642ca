#include "columns/context/coder.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "base/endian.hpp"
#include "base/fail.hpp"
#include "columns/context/clusters.hpp"
#include "columns/context/model.hpp"
#include "columns/context/tiles.hpp"
#include "kernels/bytes.hpp"

namespace ransack::columns {
namespace {

using States = std::array<std::uint32_t, kernels::kMaxContextLanes>;

// Counting and clustering number just the symbols that occur, which keeps their tables small.
struct Alphabet {
    explicit Alphabet(ByteView symbols) {
        kernels::ByteSet set;
        kernels::active<kernels::ByteKernels>().find_symbols(symbols.data(), symbols.size(), set);
        for (unsigned symbol = 0; symbol < 256; ++symbol) {
            if (!contains(set, symbol)) continue;
            ranks[symbol] = static_cast<std::uint8_t>(members.size());
            members.push_back(static_cast<std::uint8_t>(symbol));
        }
    }

    [[nodiscard]] unsigned size() const { return static_cast<unsigned>(members.size()); }

    // Counts by rank become counts by symbol, from the lowest to the highest.
    void spread(Arena& arena, Clusters& clusters, ContextModel& model) const {
        model.lowest = members.front();
        model.width = members.back() - model.lowest + 1;
        const std::span<std::uint32_t> wide = arena.filled<std::uint32_t>(std::size_t{clusters.tables} * model.width);
        for (std::size_t at = 0; at < clusters.counts.size(); ++at) {
            wide[at / size() * model.width + members[at % size()] - model.lowest] = clusters.counts[at];
        }
        clusters.counts = wide;
    }

    Bytes members;
    std::array<std::uint8_t, 256> ranks{};
};

// Neighbouring lanes often meet the same counter, and each such update waits for the last. Where the counters are few,
// and so meet most often, four copies of them take turns.
class PairCounter {
public:
    PairCounter(Arena& arena, std::size_t contexts, const Alphabet& alphabet)
        : alphabet_(alphabet),
          size_(contexts * alphabet.size()),
          apart_(size_ <= 16384 ? size_ : 0),
          counts_(arena.filled<std::uint32_t>(size_ + 3 * apart_)) {}

    // `size` is a multiple of 16.
    void add(const std::uint16_t* contexts, const std::uint8_t* symbols, std::size_t size) {
        constexpr std::size_t kBatch = 2048;
        const auto width = static_cast<std::uint16_t>(alphabet_.size());
        std::uint8_t ranks[kBatch];
        std::uint32_t cells[kBatch];
        std::uint32_t* const copies[4] = {&counts_[0], &counts_[apart_], &counts_[2 * apart_], &counts_[3 * apart_]};
        for (std::size_t first = 0; first < size; first += kBatch) {
            const std::size_t count = std::min(kBatch, size - first);
            kernels::active<kernels::ByteKernels>().translate(symbols + first, count, alphabet_.ranks.data(), ranks);
            for (std::size_t i = 0; i < count; ++i) cells[i] = std::uint32_t{contexts[first + i]} * width + ranks[i];
            for (std::size_t i = 0; i < count; i += 4) {
                for (std::size_t copy = 0; copy < 4; ++copy) ++copies[copy][cells[i + copy]];
            }
        }
    }

    std::span<const std::uint32_t> totals() {
        for (std::size_t at = 0; at < apart_; ++at)
            counts_[at] += counts_[at + size_] + counts_[at + 2 * size_] + counts_[at + 3 * size_];
        return counts_.first(size_);
    }

private:
    const Alphabet& alphabet_;
    std::size_t size_;
    std::size_t apart_;
    std::span<std::uint32_t> counts_;
};

kernels::EncodingTables encoding_tables(Arena& arena, const ContextModel& model) {
    const std::span<std::uint16_t> map = arena.array<std::uint16_t>(model.map.size());
    const unsigned stride = model.lowest + model.width;
    std::ranges::transform(model.map, map.begin(), [stride](unsigned table) { return table * stride; });
    const std::span<std::uint32_t> entries = arena.array<std::uint32_t>(std::size_t{model.tables} * stride);
    const std::uint32_t* frequency = model.frequencies.data();
    for (std::size_t table = 0; table < model.tables; ++table) {
        std::uint32_t start = 0;
        for (unsigned symbol = model.lowest; symbol < stride; ++symbol, start += *frequency++) {
            entries[table * stride + symbol] = *frequency << 16 | start;
        }
    }
    return {map.data(), entries.data(), model.bits};
}

kernels::DecodingTables decoding_tables(Arena& arena, const ContextModel& model) {
    const std::uint32_t slots = 1U << model.bits;
    const std::size_t entry_bytes = model.width * sizeof(std::uint32_t);
    const std::span<const std::uint8_t*> owners = arena.array<const std::uint8_t*>(model.tables);
    std::uint8_t* next = arena.array<std::uint8_t>(model.tables * (entry_bytes + slots)).data();
    const std::span<std::uint32_t> guesses =
        arena.array<std::uint32_t>(std::size_t{model.tables} << kernels::kGuessBits);
    const std::uint32_t guess_slots = slots >> kernels::kGuessBits;
    const std::uint32_t* frequency = model.frequencies.data();
    for (std::size_t table = 0; table < model.tables; ++table, next += entry_bytes + slots) {
        owners[table] = next + entry_bytes;
        std::uint32_t* guess = &guesses[table];
        std::uint32_t middle = guess_slots / 2;
        for (std::uint32_t place = 0, start = 0; place < model.width; ++place, start += *frequency++) {
            if (*frequency == 0) continue;
            const std::uint32_t entry = (slots - *frequency) << 20 | start << 8 | (model.lowest + place);
            store(next + place * sizeof entry, entry);
            std::memset(next + entry_bytes + start, static_cast<int>(256 - model.width + place), *frequency);
            for (; middle < start + *frequency; middle += guess_slots, guess += model.tables) *guess = entry;
        }
    }
    return {model.map.data(), guesses.data(), owners.data(), model.tables, model.bits};
}

}  // namespace

void context_encode(Arena& arena, const kernels::ContextRule& rule, ByteView symbols, Planes* planes, Buffer& out) {
    const Arena::Scope scope(arena);
    const auto& loops = kernels::active<kernels::ContextLoops>();
    ContextModel model;
    model.rule = rule;
    const Alphabet alphabet(symbols);
    Tiler tiler(arena, symbols.size(), rule.lanes);
    std::uint8_t* const by_row = arena.array<std::uint8_t>(tiler.room(tiler.rows())).data();
    std::uint16_t* const contexts = arena.array<std::uint16_t>(tiler.room(tiler.rows())).data();
    PairCounter counter(arena, context_count(rule), alphabet);
    kernels::LaneHistory history{};
    for (std::size_t row = 0; row < tiler.rows(); row += Tiler::kTileRows) {
        const std::size_t rows = std::min(Tiler::kTileRows, tiler.rows() - row);
        const std::size_t at = row * rule.lanes;
        tiler.load_symbols(symbols, row, rows, by_row + at);
        loops.contexts(rule, history, tiler.load_planes(rule, planes, row, rows), by_row + at, contexts + at);
        counter.add(contexts + at, by_row + at, rows * rule.lanes);
    }
    Clusters clusters = cluster_contexts(arena, counter.totals(), alphabet.size(), map_stride(rule));
    alphabet.spread(arena, clusters, model);
    fit_tables(arena, clusters, model);
    write_model(model, out);

    // The words overwrite the contexts from the top down, two bytes at most for each two that are no longer needed.
    // Starting in the slack above them covers what the kernel writes below its output.
    States states;
    states.fill(kernels::kContextLowerBound);
    auto* const end = reinterpret_cast<std::uint8_t*>(contexts + tiler.room(tiler.rows())) + Arena::kSlack;
    const std::uint8_t* words =
        loops.encode(encoding_tables(arena, model), rule.lanes, tiler.rows(), contexts, by_row, states.data(), end);
    for (unsigned lane = 0; lane < rule.lanes; ++lane) out.put(states[lane]);
    out.append({words, end});
}

void context_decode(Arena& arena, ByteView stream, Planes* planes, MutableBytes symbols) {
    const Arena::Scope scope(arena);
    const auto& loops = kernels::active<kernels::ContextLoops>();
    ByteReader reader(stream, "a context-coded stream");
    const ContextModel model = read_model(arena, reader);
    const kernels::DecodingTables tables = decoding_tables(arena, model);
    const unsigned lanes = model.rule.lanes;
    States states;
    for (unsigned lane = 0; lane < lanes; ++lane) states[lane] = reader.get<std::uint32_t>();
    if (std::any_of(states.begin(), states.begin() + lanes, [](std::uint32_t state) { return state >> 31 != 0; })) {
        fail_corrupt("a state of a context-coded stream");
    }
    const MutableBytes padded = arena.array<std::uint8_t>(reader.remaining() + 2 * lanes);
    const std::uint8_t* in = padded.data();
    const std::uint8_t* const end = std::ranges::copy(reader.rest(), padded.data()).out;

    Tiler tiler(arena, symbols.size(), lanes);
    std::uint8_t* const tile = arena.array<std::uint8_t>(tiler.room(Tiler::kTileRows)).data();
    kernels::LaneHistory history{};
    for (std::size_t row = 0; row < tiler.rows(); row += Tiler::kTileRows) {
        const std::size_t rows = std::min(Tiler::kTileRows, tiler.rows() - row);
        in = loops.decode(model.rule, history, tiler.load_planes(model.rule, planes, row, rows), tables, states.data(),
                          in, end, tile);
        if (in > end) fail_truncated("a context-coded stream");
        tiler.store_symbols(tile, row, rows, symbols);
    }
    if (in != end || std::count(states.begin(), states.begin() + lanes, kernels::kContextLowerBound) != lanes) {
        fail_corrupt("a context-coded stream does not end where it should");
    }
}

}  // namespace ransack::columns
