#include <algorithm>
#include <cstring>

#include "ans/decode_tables.hpp"
#include "ans/interleaved.hpp"

namespace ransack::ans {
namespace {

using kernels::Entry;

// The most input that a tile can touch.
constexpr std::size_t kTileReach = 2 * kTileSymbols + kernels::kStreamSlack;

// The state of one stream's decoding. Kernels check no bounds, so near its end the input moves to a copy with room to
// run past, and an overrun is noticed afterwards.
class StreamDecoder {
public:
    StreamDecoder(ByteReader& in, const Model& model, Layout layout) : model_(model), layout_(layout) {
        for (unsigned lane = 0; lane < lanes_of(layout); ++lane) {
            const auto x = in.get<std::uint32_t>();
            if (x < floor_of(layout) || x >= 1U << 31) fail_corrupt("a rANS state is out of range");
            decoder_.states[lane] = x;
            decoder_.contexts[lane] = 0;
        }
        decoder_.in = in.rest().data();
        end_ = decoder_.in + in.remaining();
    }

    // At most a tile.
    void get_rounds(const DecodeTables& tables, std::uint8_t* out, std::size_t rounds) {
        if (remaining() < kTileReach && !padded_) {
            const std::size_t size = remaining();
            std::uint8_t* const copy = padding_.array(size + kTileReach);
            std::memcpy(copy, decoder_.in, size);
            decoder_.in = copy;
            end_ = copy + size;
            padded_ = true;
        }
        tables.decode(decoder_, out, rounds);
        if (decoder_.in > end_) fail_truncated("the rANS stream");
    }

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

    void finish(ByteReader& in) const {
        for (unsigned lane = 0; lane < lanes_of(layout_); ++lane) {
            if (decoder_.states[lane] != floor_of(layout_)) fail_corrupt("the rANS stream ends in the wrong state");
        }
        in.take(in.remaining() - remaining());
    }

private:
    [[nodiscard]] std::size_t remaining() const { return static_cast<std::size_t>(end_ - decoder_.in); }

    kernels::Decoder decoder_;
    const Model& model_;
    Layout layout_;
    const std::uint8_t* end_;
    bool padded_ = false;
    Scratch padding_;
};

void decode_rounds(StreamDecoder& decoder, const Model& model, Layout layout, std::uint8_t* out, std::size_t total) {
    const DecodeTables tables(model, layout);
    const auto transpose = kernels::active<kernels::ByteKernels>().transpose;
    const std::size_t lanes = lanes_of(layout);
    alignas(64) std::uint8_t tile[kTileSymbols];
    for (std::size_t done = 0; done < total;) {
        const std::size_t rounds = tile_rounds(total - done, lanes);
        if (model.order() == 0) {
            decoder.get_rounds(tables, out + done * lanes, rounds);
        } else {
            decoder.get_rounds(tables, tile, rounds);
            transpose(tile, lanes, rounds, lanes, out + done, total);
        }
        done += rounds;
    }
}

}  // namespace

void decode(ByteReader& in, const Model& model, Layout layout, MutableBytes out) {
    StreamDecoder decoder(in, model, layout);
    const std::size_t lanes = lanes_of(layout);
    const std::size_t rounds = out.size() / lanes;
    if (rounds > 0) decode_rounds(decoder, model, layout, out.data(), rounds);
    for (std::size_t i = rounds * lanes; i < out.size(); ++i) {
        out[i] =
            model.order() == 0 ? decoder.get_one(i % lanes, 0) : decoder.get_one(lanes - 1, i == 0 ? 0 : out[i - 1]);
    }
    decoder.finish(in);
}

}  // namespace ransack::ans
