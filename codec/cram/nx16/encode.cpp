// Writes whole Nx16 streams.
#include <algorithm>

#include "cram/integers.hpp"
#include "cram/nx16.hpp"
#include "cram/nx16/flags.hpp"
#include "cram/nx16/plan.hpp"
#include "cram/nx16/stripe.hpp"
#include "cram/sizes.hpp"

namespace ransack {
namespace cram {
namespace {

using namespace nx16;

constexpr std::size_t kMaxStripes = 255;

// How far transforms that the caller asked for may grow the data. It covers a length and a flag for every stripe.
constexpr std::size_t kMaxGrowth = 1 + 6 * kMaxStripes;

void check_request(ByteView data, const RansNx16Options& options) {
    check_size(data.size(), kMaxRansBytes);
    if (options.stripe != Transform::off && (options.stripes == 0 || options.stripes > kMaxStripes)) {
        throw Error(ErrorKind::invalid_argument, "the number of stripes must be 1 to 255");
    }
}

RansNx16Options unstriped(RansNx16Options options) {
    options.stripe = Transform::off;
    return options;
}

std::size_t estimate_striped(ByteView data, const RansNx16Options& options) {
    Stripes stripes(data.size(), std::min<std::size_t>(options.stripes, data.size()));
    stripes.split(data);
    std::size_t total = 1;
    for (std::size_t stream = 0; stream < stripes.count(); ++stream) {
        const std::size_t size = 1 + Plan(stripes[stream], options).estimate();
        total += uint7_size(size) + size;
    }
    return total;
}

// No stream may be empty, so short data gets fewer.
void append_striped(ByteView data, const RansNx16Options& options, Buffer& out) {
    Stripes stripes(data.size(), std::min<std::size_t>(options.stripes, data.size()));
    stripes.split(data);
    out.push(static_cast<std::uint8_t>(stripes.count()));
    ans::Scratch streams;
    for (std::size_t stream = 0; stream < stripes.count(); ++stream) {
        const std::size_t start = streams.view().size();
        nx16_append(stripes[stream], streams.buffer(), unstriped(options));
        put_uint7(out, streams.view().size() - start);
    }
    out.append(streams.view());
}

bool must_stripe(ByteView data, const RansNx16Options& options) {
    return options.stripe == Transform::on && !data.empty();
}

bool may_stripe(ByteView data, const RansNx16Options& options) {
    return options.stripe == Transform::automatic && looks_striped(data, options.stripes);
}

// Appends all that follows the flags and the size, and returns the flags.
std::uint8_t append_body(ByteView data, const RansNx16Options& options, Buffer& out) {
    if (!must_stripe(data, options)) {
        Plan plan(data, options);
        if (!may_stripe(data, options) || plan.estimate() <= estimate_striped(data, options)) return plan.append(out);
    }
    append_striped(data, options, out);
    return kStripe;
}

void append_stream(ByteView data, const RansNx16Options& options, bool with_size, Buffer& out) {
    check_request(data, options);
    const std::size_t start = out.size();
    out.push(0);
    if (with_size) put_uint7(out, data.size());
    const std::size_t body = out.size();
    std::uint8_t flags = append_body(data, options, out);
    const bool asked = options.pack == Transform::on || options.rle == Transform::on || options.stripe == Transform::on;
    if (out.size() - body > data.size() + (asked ? kMaxGrowth : 0)) {
        out.resize(body);
        out.append(data);
        flags = kCat;
    }
    out[start] = flags | (with_size ? 0 : kNoSize);
}

}  // namespace

void nx16_append(ByteView data, Buffer& out, const RansNx16Options& options) {
    append_stream(data, options, false, out);
}

void nx16_append_sized(ByteView data, Buffer& out, const RansNx16Options& options) {
    append_stream(data, options, true, out);
}

std::size_t nx16_estimate(ByteView data, const RansNx16Options& options) {
    check_request(data, options);
    if (must_stripe(data, options)) return 1 + estimate_striped(data, options);
    const std::size_t plain = Plan(data, options).estimate();
    return 1 + (may_stripe(data, options) ? std::min(plain, estimate_striped(data, options)) : plain);
}

}  // namespace cram

std::size_t ransNx16_bound(std::size_t size) { return 1 + cram::uint7_size(size) + size + cram::kMaxGrowth; }

Bytes ransNx16_encode(ByteView data, const RansNx16Options& options) {
    ans::Scratch stream;
    cram::nx16_append_sized(data, stream.buffer(), options);
    return {stream.view().begin(), stream.view().end()};
}

std::size_t ransNx16_encode_into(ByteView data, MutableBytes out, const RansNx16Options& options) {
    ans::Scratch stream;
    cram::nx16_append_sized(data, stream.buffer(), options);
    return cram::copy_into(stream.view(), out);
}

}  // namespace ransack
