// How many workers a process should start, by what its job scheduler or container allows it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace ransack::system {

// What a worker is given, with its share of the jobs that wait for it: about twice its usual peak.
inline constexpr std::uint64_t kBytesForAWorker = std::uint64_t{256} << 20;

// The tightest limits of the process's control groups, version 1 or 2, and of all those above them.
struct GroupLimits {
    std::optional<std::uint64_t> cpus;  // rounded up
    std::optional<std::uint64_t> memory_bytes;
};

// `root` is put before /proc and before the mount points that it lists.
GroupLimits group_limits(const std::string& root = "");

// One for each CPU of the affinity mask, within those limits and those of ulimit -v and -d. At least 1.
unsigned default_workers();

}  // namespace ransack::system
