#include "system/resources.hpp"

#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdio>
#include <string_view>
#include <thread>
#include <vector>

namespace ransack::system {
namespace {

using Limit = std::optional<std::uint64_t>;
using Words = std::vector<std::string_view>;

// Empty if it cannot be read.
std::string text_of(const std::string& path) {
    std::string text;
    if (std::FILE* file = std::fopen(path.c_str(), "re")) {
        std::array<char, 4096> piece{};
        while (const std::size_t count = std::fread(piece.data(), 1, piece.size(), file)) {
            text.append(piece.data(), count);
        }
        std::fclose(file);
    }
    return text;
}

Words split(std::string_view text, char separator) {
    Words words;
    for (std::size_t at = 0; at <= text.size(); at += words.back().size() + 1) {
        words.push_back(text.substr(at, text.find(separator, at) - at));
    }
    return words;
}

bool lists(std::string_view list, std::string_view word) { return std::ranges::count(split(list, ','), word) > 0; }

// Nothing for "max" and -1, which mean no limit.
Limit number(std::string_view text) {
    std::uint64_t value = 0;
    std::from_chars(text.data(), text.data() + text.size(), value);
    return value > 0 ? Limit(value) : std::nullopt;
}

Limit cpus(Limit quota, Limit period) { return quota && period ? Limit((*quota - 1) / *period + 1) : std::nullopt; }

void tighten(Limit& limit, Limit other) {
    if (other && (!limit || *other < *limit)) limit = other;
}

// mountinfo writes a space, a tab, a newline or a backslash as a backslash and three octal digits.
std::string unescaped(std::string_view field) {
    std::string text;
    for (std::size_t at = 0; at < field.size(); ++at) {
        unsigned code = static_cast<unsigned char>(field[at]);
        if (code == '\\' && at + 3 < field.size()) {
            std::from_chars(&field[at + 1], &field[at + 1] + 3, code, 8);
            at += 3;
        }
        text.push_back(static_cast<char>(code));
    }
    return text;
}

// A group has the files of its own version and controllers only.
void read_group(const std::string& folder, GroupLimits& limits) {
    const auto value = [&](const char* file) { return number(text_of(folder + '/' + file)); };
    const std::string quota_and_period = text_of(folder + "/cpu.max");
    tighten(limits.cpus, cpus(number(quota_and_period), number(split(quota_and_period, ' ').back())));
    tighten(limits.cpus, cpus(value("cpu.cfs_quota_us"), value("cpu.cfs_period_us")));
    for (const char* file : {"memory.max", "memory.high", "memory.limit_in_bytes"}) {
        tighten(limits.memory_bytes, value(file));
    }
}

// A mount shows the hierarchy from `top` down, which in a container is the container's own group.
void read_groups(const std::string& mount_point, std::string top, std::string_view group, GroupLimits& limits) {
    if (top == "/") top.clear();
    const bool below = (std::string(group) + '/').starts_with(top + '/') && !group.starts_with("/..");
    std::string_view rest = below ? group.substr(top.size()) : "";
    for (; !rest.empty(); rest = rest.substr(0, rest.rfind('/'))) read_group(mount_point + std::string(rest), limits);
    if (below) read_group(mount_point, limits);
}

std::uint64_t allowed_cpus() {
    std::array<cpu_set_t, 8> sets{};  // one holds only 1,024 CPUs
    if (sched_getaffinity(0, sizeof sets, sets.data()) != 0) return std::thread::hardware_concurrency();
    return CPU_COUNT_S(sizeof sets, sets.data());
}

}  // namespace

GroupLimits group_limits(const std::string& root) {
    GroupLimits limits;
    const std::string memberships = text_of(root + "/proc/self/cgroup");
    const std::string mounts = text_of(root + "/proc/self/mountinfo");
    for (const std::string_view line : split(mounts, '\n')) {
        // ID PARENT DEVICE TOP MOUNT_POINT OPTIONS [TAG...] - TYPE SOURCE CONTROLLERS
        if (line.find(" - cgroup") == std::string_view::npos) continue;
        const Words mount = split(line, ' ');
        if (mount.size() < 10) continue;
        const bool unified = mount[mount.size() - 3] == "cgroup2";
        for (const std::string_view membership : split(memberships, '\n')) {
            const Words fields = split(membership, ':');  // ID:CONTROLLERS:GROUP
            if (fields.size() < 3 || !fields[2].starts_with('/')) continue;
            const auto in_both = [&](const char* name) { return lists(fields[1], name) && lists(mount.back(), name); };
            if (unified ? !fields[1].empty() : !in_both("cpu") && !in_both("memory")) continue;
            const std::string_view group = membership.substr(fields[0].size() + fields[1].size() + 2);
            read_groups(root + unescaped(mount[4]), unescaped(mount[3]), group, limits);
        }
    }
    return limits;
}

unsigned default_workers() {
    GroupLimits limits = group_limits();
    for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
        rlimit limit{};
        if (getrlimit(resource, &limit) == 0) tighten(limits.memory_bytes, limit.rlim_cur);
    }
    const std::uint64_t by_memory = limits.memory_bytes.value_or(UINT64_MAX) / kBytesForAWorker;
    return std::max<unsigned>(1, std::min({allowed_cpus(), limits.cpus.value_or(UINT64_MAX), by_memory}));
}

}  // namespace ransack::system
