#include <algorithm>
#include <cstring>

#include "ans/decode_tables.hpp"
#include "ans/interleaved.hpp"
#include "base/prefetch.hpp"

namespace ransack::ans {
namespace {

using kernels::Entry;

// The most input that a tile can touch.
constexpr std::size_t kTileReach = 2 * kTileSymbols + kernels::kStreamSlack;

// The state of one stream's decoding. Kernels check no bounds, so near its end the input moves to a copy with room to
// run past, and an overrun is noticed afterwards.
class StreamDecoder {
public:
    StreamDecoder(const Stream& stream, Layout layout)
        : in_(*stream.in), model_(*stream.model), out_(stream.out), layout_(layout) {
        for (unsigned lane = 0; lane < lanes_of(layout); ++lane) {
            const auto x = in_.get<std::uint32_t>();
            if (x < floor_of(layout) || x >= 1U << 31) fail_corrupt("a rANS state is out of range");
            decoder_.states[lane] = x;
            decoder_.contexts[lane] = 0;
        }
        decoder_.in = in_.rest().data();
        end_ = decoder_.in + in_.remaining();
    }

    [[nodiscard]] std::size_t rounds() const { return out_.size() / lanes_of(layout_); }

    // A kernel decodes a tile between these two.
    kernels::QuartetStream open_tile(const DecodeTables& tables) {
        if (remaining() < kTileReach && !padded_) {
            const std::size_t size = remaining();
            std::uint8_t* const copy = padding_.array(size + kTileReach);
            std::memcpy(copy, decoder_.in, size);
            decoder_.in = copy;
            end_ = copy + size;
            padded_ = true;
        }
        std::uint8_t* const out = model_.order() == 0 ? out_.data() + done_ * lanes_of(layout_) : tile_;
        return {&tables.table(), model_.order(), &decoder_, out};
    }

    void close_tile(std::size_t count) {
        if (decoder_.in > end_) fail_truncated("the rANS stream");
        const std::size_t lanes = lanes_of(layout_);
        if (model_.order() == 1) transpose_(tile_, lanes, count, lanes, out_.data() + done_, rounds());
        done_ += count;
        // Hardware prefetching does not follow so many streams.
        for (std::size_t lane = 0; lane < lanes && model_.order() == 1; ++lane)
            prefetch(out_.data() + lane * rounds() + done_, 63, count);
    }

    void get_rounds() {
        if (rounds() == 0) return;
        const DecodeTables tables(model_, layout_, out_.size(), remaining());
        while (done_ < rounds()) {
            const std::size_t count = tile_rounds(rounds() - done_, lanes_of(layout_));
            tables.decode(decoder_, open_tile(tables).out, count);
            close_tile(count);
        }
    }

    // All that the kernels have left, a symbol at a time.
    void get_rest() {
        const std::size_t lanes = lanes_of(layout_);
        if (model_.order() == 0) {
            for (std::size_t i = done_ * lanes; i < out_.size(); ++i) out_[i] = get_one(i % lanes, 0);
            return;
        }
        const auto get = [&](std::size_t lane, std::size_t place) {
            std::uint8_t* const part = out_.data() + lane * rounds();
            part[place] = get_one(lane, place == 0 ? 0 : part[place - 1]);
        };
        for (std::size_t round = done_; round < rounds(); ++round) {
            for (std::size_t lane = 0; lane < lanes; ++lane) get(lane, round);
        }
        for (std::size_t more = 0; more < out_.size() % lanes; ++more) get(lanes - 1, rounds() + more);
    }

    void finish() const {
        for (unsigned lane = 0; lane < lanes_of(layout_); ++lane) {
            if (decoder_.states[lane] != floor_of(layout_)) fail_corrupt("the rANS stream ends in the wrong state");
        }
        in_.take(in_.remaining() - remaining());
    }

private:
    [[nodiscard]] std::size_t remaining() const { return static_cast<std::size_t>(end_ - decoder_.in); }

    std::uint8_t get_one(std::size_t lane, std::uint8_t context) {
        std::uint32_t& x = decoder_.states[lane];
        const std::uint32_t slot = x & ((1U << model_.bits()) - 1);
        const auto row = model_.row(context);
        const Entry* entry = row.data();
        for (std::size_t left = row.size(); left > 1; left -= left / 2) {
            entry += kernels::start_of(entry[left / 2]) <= slot ? left / 2 : 0;
        }
        x -= kernels::start_of(*entry) + kernels::complement_of(*entry) * (x >> model_.bits());
        for (const unsigned unit = unit_bits_of(layout_); x < floor_of(layout_); decoder_.in += unit / 8) {
            if (remaining() < unit / 8) fail_truncated("the rANS stream");
            x = x << unit | (unit == 8 ? *decoder_.in : load<std::uint16_t>(decoder_.in));
        }
        return kernels::symbol_of(*entry);
    }

    alignas(64) std::uint8_t tile_[kTileSymbols];  // order 1, in coding order
    kernels::Decoder decoder_;
    ByteReader& in_;
    const Model& model_;
    MutableBytes out_;
    Layout layout_;
    decltype(kernels::ByteKernels::transpose) transpose_ = kernels::active<kernels::ByteKernels>().transpose;
    std::size_t done_ = 0;  // rounds
    const std::uint8_t* end_;
    bool padded_ = false;
    Scratch padding_;
};

using Quartet = std::array<Stream, kernels::kQuartet>;

// The four tables of slots must stay in the second-level cache, and have enough symbols to pay for filling them.
bool quicker_together(const Quartet& streams) {
    constexpr std::size_t kMostSlots = 160 << 10;
    std::size_t slots = 0;
    std::size_t shortest = streams[0].out.size();
    for (const Stream& stream : streams) {
        slots += stream.model->contexts().size() << stream.model->bits();
        shortest = std::min(shortest, stream.out.size());
    }
    return slots <= kMostSlots && slots <= 8 * shortest;
}

void get_rounds_together(const Quartet& streams, StreamDecoder* decoders, kernels::QuartetLoop loop) {
    const DecodeTables tables[] = {DecodeTables(*streams[0].model), DecodeTables(*streams[1].model),
                                   DecodeTables(*streams[2].model), DecodeTables(*streams[3].model)};
    std::size_t left =
        std::min({decoders[0].rounds(), decoders[1].rounds(), decoders[2].rounds(), decoders[3].rounds()});
    while (left > 0) {
        const std::size_t count = tile_rounds(left, 4 * kernels::kQuartet);
        kernels::QuartetStream tiles[kernels::kQuartet];
        for (unsigned k = 0; k < kernels::kQuartet; ++k) tiles[k] = decoders[k].open_tile(tables[k]);
        loop(tiles, count);
        for (unsigned k = 0; k < kernels::kQuartet; ++k) decoders[k].close_tile(count);
        left -= count;
    }
}

}  // namespace

void decode(ByteReader& in, const Model& model, Layout layout, MutableBytes out) {
    StreamDecoder decoder({&in, &model, out}, layout);
    decoder.get_rounds();
    decoder.get_rest();
    decoder.finish();
}

// Each stage ends for all before the next starts, so that damage gives the same error on every kernel.
void decode(const Quartet& streams) {
    constexpr Layout kLayout = Layout::four_by_16;
    StreamDecoder decoders[] = {
        {streams[0], kLayout}, {streams[1], kLayout}, {streams[2], kLayout}, {streams[3], kLayout}};
    const kernels::QuartetLoop loop = kernels::active<kernels::RansKernels>().quartet;
    if (loop != nullptr && quicker_together(streams)) {
        get_rounds_together(streams, decoders, loop);
    } else {
        for (StreamDecoder& decoder : decoders) decoder.get_rounds();
    }
    for (StreamDecoder& decoder : decoders) decoder.get_rest();
    for (const StreamDecoder& decoder : decoders) decoder.finish();
}

}  // namespace ransack::ans
