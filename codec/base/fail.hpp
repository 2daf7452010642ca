// Throwing helpers, kept out of line so that hot loops carry only a call.
#pragma once

#include <string_view>

#include "ransack/error.hpp"

namespace ransack {

// Each prefixes its kind, as in "truncated data: the frequency table".
[[noreturn, gnu::cold]] void fail_truncated(std::string_view what);
[[noreturn, gnu::cold]] void fail_corrupt(std::string_view what);
[[noreturn, gnu::cold]] void fail_too_large(std::string_view what);

// For a model, coder or version that this release does not know.
[[noreturn, gnu::cold]] void fail_needs_newer(std::string_view what);

}  // namespace ransack
