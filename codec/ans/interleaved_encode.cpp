#include <algorithm>
#include <bit>
#include <cstring>

#include "ans/interleaved.hpp"

namespace ransack::ans {
namespace {

using kernels::ByteKernels;
using kernels::EncodeStep;
using kernels::Entry;

constexpr unsigned shift_for(std::uint32_t frequency) { return 31 + std::bit_width(frequency - 1); }

// 2^shift / f, rounded up, which fits in 32 bits. It is too large by less than 1, so for x < 2^31 the shifted product
// is too large by less than 1 / f, which cannot carry x / f to the next integer.
constexpr auto kReciprocals = [] {
    std::array<std::uint32_t, 4097> table{};
    for (std::uint32_t f = 1; f < table.size(); ++f) table[f] = ((std::uint64_t{1} << shift_for(f)) + f - 1) / f;
    return table;
}();

kernels::EncodeLoops loops_of(Layout layout) {
    const auto& all = kernels::active<kernels::RansKernels>();
    if (layout == Layout::wide) return all.wide_encode;
    return layout == Layout::four_by_8 ? all.four_lanes->by_8.encode : all.four_lanes->by_16.encode;
}

// The state of one stream's encoding, which runs from the last symbol to the first.
class StreamEncoder {
public:
    StreamEncoder(std::size_t symbols, std::size_t table_size, unsigned bits, Layout layout)
        : layout_(layout), loops_(loops_of(layout)) {
        table_size = std::max<std::size_t>(table_size, 256);
        steps_ = table_memory_.array<EncodeStep>(table_size + table_size / 4 + 1);
        entries_ = reinterpret_cast<Entry*>(steps_ + table_size);
        table_ = {bits, ~0U, 0, entries_, steps_};
        const std::size_t room = 2 * symbols + kernels::kStreamSlack;
        end_ = encoder_.out = stream_memory_.array(room) + room;
        std::fill_n(encoder_.states, lanes_of(layout), floor_of(layout));
    }

    // Files a row's entries under offset + ranks[symbol]. Offsets ascend.
    template <class Rank>
    void add_row(std::span<const Entry> row, unsigned offset, Rank rank) {
        if (row.empty()) return;
        table_.first = std::min(table_.first, offset + rank(kernels::symbol_of(row.front())));
        table_.last = std::max(table_.last, offset + rank(kernels::symbol_of(row.back())));
        const unsigned bits = table_.bits;
        const bool spell_out = layout_ != Layout::wide;
        for (const Entry entry : row) {
            const unsigned index = offset + rank(kernels::symbol_of(entry));
            entries_[index] = entry;
            if (!spell_out) continue;
            const std::uint32_t complement = kernels::complement_of(entry);
            const std::uint32_t frequency = (1U << bits) - complement;
            steps_[index] = {kReciprocals[frequency], frequency << (31 - 2 * bits), complement,
                             static_cast<std::uint16_t>(kernels::start_of(entry)),
                             static_cast<std::uint16_t>(shift_for(frequency))};
        }
    }

    void put_one(std::size_t lane, unsigned index) {
        const Entry entry = entries_[index];
        const std::uint32_t frequency = (1U << table_.bits) - kernels::complement_of(entry);
        std::uint32_t& x = encoder_.states[lane];
        for (const unsigned unit = unit_bits_of(layout_); x >= frequency << (31 - table_.bits); x >>= unit) {
            encoder_.out -= unit / 8;
            std::memcpy(encoder_.out, &x, unit / 8);
        }
        x += kernels::start_of(entry) + kernels::complement_of(entry) * (x / frequency);
    }

    void put_rounds(const std::uint8_t* input, std::size_t rounds) { loops_.bytes(input, rounds, table_, encoder_); }

    void put_rounds(const std::uint16_t* input, std::size_t rounds) { loops_.words(input, rounds, table_, encoder_); }

    void finish(Buffer& out) const {
        out.append({reinterpret_cast<const std::uint8_t*>(encoder_.states), 4 * lanes_of(layout_)});
        out.append({encoder_.out, end_});
    }

private:
    kernels::Encoder encoder_;
    kernels::EncodeTable table_;
    Layout layout_;
    kernels::EncodeLoops loops_;
    Scratch table_memory_;
    Scratch stream_memory_;
    EncodeStep* steps_;
    Entry* entries_;
    std::uint8_t* end_;
};

}  // namespace

void encode_order0(ByteView data, const Model& model, Layout layout, Buffer& out) {
    StreamEncoder encoder(data.size(), 256, model.bits(), layout);
    encoder.add_row(model.row(0), 0, [](unsigned symbol) { return symbol; });
    const std::size_t lanes = lanes_of(layout);
    const std::size_t rounds = data.size() / lanes;
    for (std::size_t lane = data.size() % lanes; lane-- > 0;) encoder.put_one(lane, data[rounds * lanes + lane]);
    if (rounds > 0) encoder.put_rounds(data.data(), rounds);
    encoder.finish(out);
}

// Each tile of rounds is transposed into coding order, below the round before it, which supplies its contexts. A
// context and a symbol then become one index, and the kernels see no difference from order 0.
void encode_order1(ByteView data, const Model& model, const Alphabet& alphabet, Layout layout, Buffer& out) {
    const unsigned width = alphabet.size();
    const auto rank = [ranks = alphabet.ranks().data()](unsigned symbol) -> unsigned { return ranks[symbol]; };
    StreamEncoder encoder(data.size(), width * width, model.bits(), layout);
    for (const std::uint8_t context : model.contexts())
        encoder.add_row(model.row(context), rank(context) * width, rank);

    const std::size_t lanes = lanes_of(layout);
    const std::size_t part = data.size() / lanes;
    for (std::size_t i = data.size(); i-- > part * lanes;) {
        encoder.put_one(lanes - 1, rank(i == 0 ? 0 : data[i - 1]) * width + rank(data[i]));
    }

    const auto& loops = kernels::active<ByteKernels>();
    Scratch scratch;
    auto* const words = scratch.array<std::uint16_t>(2 * kTileSymbols);
    auto* const bytes = reinterpret_cast<std::uint8_t*>(words);
    std::uint8_t* const tile = bytes + 2 * kTileSymbols + 64;
    std::uint8_t* const contexts = tile - lanes;
    for (std::size_t end = part; end > 0;) {
        const std::size_t rounds = tile_rounds(end, lanes);
        const std::size_t size = rounds * lanes;
        end -= rounds;
        loops.transpose(data.data() + end, part, lanes, rounds, tile, lanes);
        alphabet.rank({tile, size}, tile);
        for (std::size_t lane = 0; lane < lanes; ++lane)
            contexts[lane] = end == 0 ? 0 : rank(data[lane * part + end - 1]);
        if (width <= 16) {
            loops.pair_bytes(contexts, tile, size, width, bytes);
            encoder.put_rounds(bytes, rounds);
        } else {
            loops.pair_words(contexts, tile, size, width, words);
            encoder.put_rounds(words, rounds);
        }
    }
    encoder.finish(out);
}

}  // namespace ransack::ans
