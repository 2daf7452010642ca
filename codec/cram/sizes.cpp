#include "cram/sizes.hpp"

#include <algorithm>
#include <string>

#include "base/fail.hpp"

namespace ransack::cram {

std::size_t check_size(std::size_t size, std::size_t limit) {
    if (size > limit) fail_too_large(std::to_string(size) + " bytes, where the limit is " + std::to_string(limit));
    return size;
}

std::size_t copy_into(ByteView bytes, MutableBytes out) {
    std::copy_n(bytes.begin(), check_size(bytes.size(), out.size()), out.begin());
    return bytes.size();
}

}  // namespace ransack::cram
