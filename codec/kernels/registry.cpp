#include "kernels/registry.hpp"

#include <array>
#include <atomic>
#include <cstdlib>
#include <string>

#include "ransack/error.hpp"
#include "ransack/kernel.hpp"

namespace ransack {
namespace {

using kernels::Isa;

constexpr std::array<std::string_view, 4> kNames = {"scalar", "avx2", "avx512", "neon"};
constexpr int kUnchosen = -1;

std::atomic<int> chosen{kUnchosen};

// The compiler's feature test reads OSXSAVE and XCR0, so registers that the system has disabled count as absent.
bool runs_here(Isa isa) {
#if defined(__x86_64__)
    __builtin_cpu_init();
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                      __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("fma");
    if (isa == Isa::avx2) return avx2;
    if (isa == Isa::avx512) {
        return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512vl");
    }
#elif defined(__aarch64__)
    if (isa == Isa::neon) return true;
#endif
    return isa == Isa::scalar;
}

}  // namespace

Isa kernels::active_isa() {
    if (chosen.load(std::memory_order_relaxed) == kUnchosen) {
        const char* forced = std::getenv("RANSACK_KERNEL");
        use_kernel(forced != nullptr && *forced != '\0' ? forced : available_kernels().back());
    }
    return static_cast<Isa>(chosen.load(std::memory_order_relaxed));
}

std::string_view kernel_name() { return kNames[static_cast<std::size_t>(kernels::active_isa())]; }

std::vector<std::string_view> available_kernels() {
    std::vector<std::string_view> names;
    for (std::size_t isa = 0; isa < kNames.size(); ++isa) {
        if (runs_here(static_cast<Isa>(isa))) names.push_back(kNames[isa]);
    }
    return names;
}

void use_kernel(std::string_view name) {
    for (std::size_t isa = 0; isa < kNames.size(); ++isa) {
        if (kNames[isa] == name && runs_here(static_cast<Isa>(isa))) {
            chosen.store(static_cast<int>(isa), std::memory_order_relaxed);
            return;
        }
    }
    std::string message = "no kernel '" + std::string(name) + "' runs on this machine; RANSACK_KERNEL may be";
    for (const std::string_view available : available_kernels()) message.append(" ").append(available);
    throw Error(ErrorKind::invalid_argument, message);
}

}  // namespace ransack
