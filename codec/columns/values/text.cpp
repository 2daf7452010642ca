#include "columns/values/text.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace ransack::columns {

std::uint32_t hash_text(Text text) { return static_cast<std::uint32_t>(XXH3_64bits(text.data(), text.size())); }

}  // namespace ransack::columns
