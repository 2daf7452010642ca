#include "kernels/gathers.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>

namespace ransack::kernels {
namespace {

using Clock = std::chrono::steady_clock;

std::atomic<Gathers> chosen{Gathers::if_quicker};

// Entries of 0 leave the states as they are, so the loop takes no input and each lane stays on its slot.
Clock::duration time_decoder(const RansKernels& loops) {
    constexpr std::size_t kRounds = 64;
    static constexpr std::array<Entry, 16 * kWideLanes> kSlots{};
    static constexpr std::array<std::uint8_t, kStreamSlack> kInput{};
    std::array<std::uint8_t, kRounds * kWideLanes> out;
    DecodeTable table{};
    table.bits = 12;
    table.slots = kSlots.data();
    Decoder decoder{};
    for (unsigned lane = 0; lane < kWideLanes; ++lane) decoder.states[lane] = kFloor16 + 16 * lane;
    decoder.in = kInput.data();
    const Clock::time_point start = Clock::now();
    loops.wide_decode[0](table, decoder, out.data(), kRounds);
    return Clock::now() - start;
}

}  // namespace

bool gathers_are_quicker(const RansKernels& with, const RansKernels& without) {
    Clock::duration best_with = Clock::duration::max();
    Clock::duration best_without = best_with;
    for (int trial = 0; trial < 8; ++trial) {
        best_with = std::min(best_with, time_decoder(with));
        best_without = std::min(best_without, time_decoder(without));
    }
    return best_with < best_without;
}

void set_gathers(Gathers policy) { chosen.store(policy, std::memory_order_relaxed); }

bool use_gathers(bool quicker) {
    const Gathers policy = chosen.load(std::memory_order_relaxed);
    return policy == Gathers::if_quicker ? quicker : policy == Gathers::always;
}

}  // namespace ransack::kernels
