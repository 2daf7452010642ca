#include "base/fail.hpp"

#include <string>

namespace ransack {

void fail_truncated(std::string_view what) {
    throw Error(ErrorKind::truncated, "truncated data: " + std::string(what));
}

void fail_corrupt(std::string_view what) { throw Error(ErrorKind::corrupt, "corrupt data: " + std::string(what)); }

void fail_too_large(std::string_view what) { throw Error(ErrorKind::too_large, "too large: " + std::string(what)); }

void fail_needs_newer(std::string_view what) {
    throw Error(ErrorKind::unsupported, "this file needs a newer ransack: " + std::string(what));
}

}  // namespace ransack
