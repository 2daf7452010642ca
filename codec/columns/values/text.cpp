#include "columns/values/text.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace ransack::columns {

std::uint32_t hash_text(Text text) { return static_cast<std::uint32_t>(XXH3_64bits(text.data(), text.size())); }

void hash_texts(TextView texts, std::uint64_t* hashes) {
    for (std::size_t i = 0; i < texts.size(); ++i) {
        const bool again = i > 0 && texts[i].data() == texts[i - 1].data() && texts[i].size() == texts[i - 1].size();
        hashes[i] = again ? hashes[i - 1] : XXH3_64bits(texts[i].data(), texts[i].size());
    }
}

}  // namespace ransack::columns
