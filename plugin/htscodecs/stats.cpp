#include "plugin/htscodecs/stats.hpp"

#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "ransack/kernel.hpp"

namespace ransack::htscodecs {
namespace {

std::array<std::atomic<unsigned long>, 4> calls{};

[[gnu::destructor]] void report() {
    const char* path = std::getenv("RANSACK_PLUGIN_STATS");
    if (path == nullptr || *path == '\0' || calls[0] + calls[1] + calls[2] + calls[3] == 0) return;
    std::FILE* file = std::strcmp(path, "-") == 0 ? stderr : std::fopen(path, "a");
    if (file == nullptr) return std::perror(path);
    const std::string_view kernel = kernel_name();
    std::fprintf(file, "ransack-htscodecs kernel=%.*s encode4x8=%lu decode4x8=%lu encodeNx16=%lu decodeNx16=%lu\n",
                 static_cast<int>(kernel.size()), kernel.data(), calls[0].load(), calls[1].load(), calls[2].load(),
                 calls[3].load());
    if (file != stderr) std::fclose(file);
}

}  // namespace

void count_call(Call call) { calls[static_cast<std::size_t>(call)].fetch_add(1, std::memory_order_relaxed); }

}  // namespace ransack::htscodecs
