#include "plugin/htscodecs/request.hpp"

#include "cram/integers.hpp"
#include "cram/nx16.hpp"
#include "cram/nx16/flags.hpp"
#include "cram/sizes.hpp"

namespace ransack::htscodecs {
namespace {

using namespace cram::nx16;

// Above the format's eight flags come eight bits of stripe count, then these.
constexpr int kNoOrder0InStripes = 1 << 16;
constexpr int kWideIfLarge = 1 << 17;

// Callers rely on htscodecs' policy for short data.
constexpr std::size_t kLarge = 50'000;
constexpr std::size_t kMostWithoutWide = 1000;
constexpr std::size_t kMostWithoutStripes = 20;

RansNx16Options options_for(std::size_t size, int order) {
    const auto has = [order](int flag) { return (order & flag) != 0; };
    const bool striped = has(kStripe) && size > kMostWithoutStripes;
    const bool wide = (has(kWide) || (has(kWideIfLarge) && size >= kLarge && !has(kStripe))) && size > kMostWithoutWide;
    const unsigned stripes = order >> 8 & 0xff;

    // For stripes, the flags name what each may choose from.
    const Transform asked = striped ? Transform::automatic : Transform::on;
    const Order order1 = striped && !has(kNoOrder0InStripes) ? Order::automatic : Order::one;
    return {.order = has(kOrder1) ? order1 : Order::zero,
            .lanes = wide ? Lanes::thirty_two : Lanes::four,
            .pack = has(kPack) ? asked : Transform::off,
            .rle = has(kRle) ? asked : Transform::off,
            .stripe = striped ? Transform::on : Transform::off,
            .stripes = stripes == 0 ? 4 : stripes};
}

}  // namespace

void append_requested(ByteView data, int order, Buffer& out) {
    const RansNx16Options options = options_for(data.size(), order);
    const bool striped = options.stripe == Transform::on;
    if ((order & kCat) != 0 && !striped) {
        out.push(kCat);
        cram::put_uint7(out, cram::check_size(data.size(), kMaxRansBytes));
        out.append(data);
    } else if ((order & kNoSize) != 0 && !striped) {
        cram::nx16_append(data, out, options);
    } else {
        cram::nx16_append_sized(data, out, options);  // htscodecs reads a size after STRIPE, whatever NOSZ says
    }
}

}  // namespace ransack::htscodecs
