#include "tools/ransack/block_io.hpp"

#include "base/fail.hpp"
#include "plugin/files/sources.hpp"

namespace ransack::cli {

BlockReader block_reader(Source& source) {
    return BlockReader([&source](MutableBytes into) { return into.empty() ? 0 : source.read(into); });
}

std::vector<std::string> method_names(bool with_auto) {
    std::vector<std::string> names;
    if (with_auto) names.emplace_back("auto");
    for (const MethodInfo& method : block_methods()) names.emplace_back(method.name);
    return names;
}

Buffer read_whole(Source& source, std::size_t limit) {
    Buffer bytes;
    if (source.size().value_or(0) > limit || alignment::append_from(source, limit + 1, bytes) > limit) {
        fail_too_large("--raw takes at most " + std::to_string(limit) + " bytes; blocks have no such limit");
    }
    return bytes;
}

}  // namespace ransack::cli
