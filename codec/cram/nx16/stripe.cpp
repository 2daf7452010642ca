#include "cram/nx16/stripe.hpp"

#include <algorithm>

#include "kernels/bytes.hpp"

namespace ransack::cram::nx16 {

Stripes::Stripes(std::size_t size, std::size_t count)
    : count_(count),
      rows_(size / count),
      remainder_(size % count),
      stride_(rows_ + 1),
      streams_(memory_.array(count * stride_)) {}

void Stripes::split(ByteView data) {
    kernels::active<kernels::ByteKernels>().transpose(data.data(), count_, rows_, count_, streams_, stride_);
    for (std::size_t stream = 0; stream < remainder_; ++stream) (*this)[stream].back() = data[rows_ * count_ + stream];
}

void Stripes::join(MutableBytes out) const {
    kernels::active<kernels::ByteKernels>().transpose(streams_, stride_, count_, rows_, out.data(), count_);
    for (std::size_t stream = 0; stream < remainder_; ++stream) out[rows_ * count_ + stream] = (*this)[stream].back();
}

bool looks_striped(ByteView data, std::size_t count) {
    if (count < 2 || data.size() < 32 * count) return false;
    const std::size_t size = std::min<std::size_t>(data.size() - count, 2048);
    const std::uint8_t* const sample = data.data() + (data.size() - count - size) / 2;
    std::uint16_t near = 0;
    std::uint16_t far = 0;
    for (std::size_t i = 0; i < size; ++i) {
        near += sample[i] == sample[i + 1] ? 1 : 0;
        far += sample[i] == sample[i + count] ? 1 : 0;
    }
    return far > near + size / 16;
}

}  // namespace ransack::cram::nx16
