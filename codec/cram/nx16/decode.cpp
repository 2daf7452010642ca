// Reads whole Nx16 streams.
#include <algorithm>
#include <optional>

#include "cram/integers.hpp"
#include "cram/nx16.hpp"
#include "cram/nx16/flags.hpp"
#include "cram/nx16/order0.hpp"
#include "cram/nx16/order1.hpp"
#include "cram/nx16/pack.hpp"
#include "cram/nx16/rle.hpp"
#include "cram/nx16/stripe.hpp"
#include "cram/sizes.hpp"

namespace ransack {
namespace cram {
namespace {

using namespace nx16;

constexpr const char* kName = "the rANS Nx16 stream";
constexpr const char* kStripeName = "a stripe of the rANS Nx16 stream";

// Stripes of stripes are legal, but each level takes as much memory as the data.
constexpr unsigned kMaxStripeDepth = 4;

void decode_stream(ByteReader& in, MutableBytes out, unsigned depth);

void check_declared_size(ByteReader& in, std::uint8_t flags, std::size_t size) {
    if ((flags & kNoSize) == 0 && get_uint7(in) != size) fail_corrupt("a rANS Nx16 stream has the wrong size");
}

void read_model(ByteReader& in, std::uint8_t flags, std::optional<ans::Model>& model) {
    ((flags & kOrder1) != 0 ? read_order1_model : read_order0_model)(in, model);
}

// Whether a stripe is coded on four lanes, with no transform.
bool is_plain(ByteView stripe) { return !stripe.empty() && (stripe[0] & ~(kNoSize | kOrder1)) == 0; }

void decode_four_plain(const ByteView* coded, const Stripes& stripes, std::size_t first) {
    ByteReader readers[] = {
        {coded[0], kStripeName}, {coded[1], kStripeName}, {coded[2], kStripeName}, {coded[3], kStripeName}};
    std::array<std::optional<ans::Model>, kernels::kQuartet> models;
    std::array<ans::Stream, kernels::kQuartet> streams;
    for (std::size_t k = 0; k < streams.size(); ++k) {
        const std::uint8_t flags = readers[k].byte();
        check_declared_size(readers[k], flags, stripes[first + k].size());
        read_model(readers[k], flags, models[k]);
        streams[k] = {&readers[k], &*models[k], stripes[first + k]};
    }
    ans::decode(streams);
}

void decode_striped(ByteReader& in, MutableBytes out, unsigned depth) {
    const std::size_t count = in.byte();
    if (count == 0) fail_corrupt("a striped stream has no stripes");
    if (depth == kMaxStripeDepth) fail_corrupt("stripes are nested too deeply");
    std::array<std::uint32_t, 255> sizes;
    std::size_t total = 0;
    for (std::size_t stream = 0; stream < count; ++stream) total += sizes[stream] = get_uint7(in);
    ByteReader streams(in.take(total), kName);
    const Stripes stripes(out.size(), count);
    std::array<ByteView, 255> coded;
    for (std::size_t stream = 0; stream < count; ++stream) coded[stream] = streams.take(sizes[stream]);
    for (std::size_t stream = 0; stream < count;) {
        const ByteView* const next = coded.data() + stream;
        if (count - stream >= kernels::kQuartet && out.size() >= count &&
            std::all_of(next, next + kernels::kQuartet, is_plain)) {
            decode_four_plain(next, stripes, stream);
            stream += kernels::kQuartet;
        } else {
            ByteReader stripe(*next, kStripeName);
            decode_stream(stripe, stripes[stream++], depth + 1);
        }
    }
    stripes.join(out);
}

void decode_payload(ByteReader& in, std::uint8_t flags, MutableBytes out) {
    if (out.empty()) {
        if ((flags & kCat) == 0) in.take(in.remaining());  // some writers add a table and states, for no symbols
    } else if ((flags & kCat) != 0) {
        copy_into(in.take(out.size()), out);
    } else {
        std::optional<ans::Model> model;
        read_model(in, flags, model);
        ans::decode(in, *model, layout_of(flags), out);
    }
}

void decode_stream(ByteReader& in, MutableBytes out, unsigned depth) {
    const std::uint8_t flags = in.byte();
    check_declared_size(in, flags, out.size());
    if ((flags & kStripe) != 0) return decode_striped(in, out, depth);
    if ((flags & kReserved) != 0) fail_corrupt("a rANS Nx16 stream has a reserved flag set");

    std::optional<Unpacker> pack;
    std::optional<RunExpander> runs;
    const MutableBytes packed = (flags & kPack) != 0 ? pack.emplace(in, out.size()).packed() : out;
    const MutableBytes literals =
        (flags & kRle) != 0 ? runs.emplace(in, layout_of(flags), packed.size()).literals() : packed;
    decode_payload(in, flags, literals);
    if (runs) runs->expand(packed);
    if (pack) pack->unpack(out);
}

}  // namespace

std::optional<std::size_t> nx16_declared_size(ByteView stream) {
    ByteReader in(stream, kName);
    if ((in.byte() & kNoSize) != 0) return std::nullopt;
    return check_size(get_uint7(in), kMaxRansBytes);
}

std::size_t nx16_decode_prefix(ByteView bytes, MutableBytes out) {
    check_size(out.size(), kMaxRansBytes);
    ByteReader in(bytes, kName);
    decode_stream(in, out, 0);
    return bytes.size() - in.remaining();
}

void nx16_decode_exact(ByteView stream, MutableBytes out) {
    if (nx16_decode_prefix(stream, out) != stream.size()) fail_corrupt("bytes follow the rANS Nx16 stream");
}

}  // namespace cram

std::size_t ransNx16_decoded_size(ByteView stream) {
    const std::optional<std::size_t> size = cram::nx16_declared_size(stream);
    if (!size) fail_corrupt("the rANS Nx16 stream does not declare its size");
    return *size;
}

Bytes ransNx16_decode(ByteView stream, std::size_t limit) {
    Bytes data(cram::check_size(ransNx16_decoded_size(stream), limit));
    cram::nx16_decode_exact(stream, data);
    return data;
}

std::size_t ransNx16_decode_into(ByteView stream, MutableBytes out) {
    const std::size_t size = cram::check_size(cram::nx16_declared_size(stream).value_or(out.size()), out.size());
    cram::nx16_decode_exact(stream, out.first(size));
    return size;
}

}  // namespace ransack
