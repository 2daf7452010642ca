// Control groups, in folders laid out as Slurm, systemd and Docker lay them out.
#include "system/resources.hpp"

#include <gtest/gtest.h>

#include <fstream>

#include "support/folder.hpp"

namespace ransack::test {
namespace {

constexpr std::uint64_t kGiB = std::uint64_t{1} << 30;

class Groups : public testing::Test, protected TemporaryFolder {
protected:
    void put(const std::string& name, const std::string& text) const {
        std::filesystem::create_directories(std::filesystem::path(path(name)).parent_path());
        std::ofstream(path(name)) << text << '\n';
    }

    void expect_limits(std::optional<std::uint64_t> cpus, std::optional<std::uint64_t> memory_bytes) const {
        const system::GroupLimits limits = system::group_limits(path(""));
        EXPECT_EQ(limits.cpus, cpus);
        EXPECT_EQ(limits.memory_bytes, memory_bytes);
    }
};

TEST_F(Groups, NoneSetsNoLimit) { expect_limits(std::nullopt, std::nullopt); }

TEST_F(Groups, TheTightestOfANestCounts) {
    put("proc/self/mountinfo", "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate");
    put("proc/self/cgroup", "0::/slurm/job:7/step");
    put("sys/fs/cgroup/slurm/job:7/step/cpu.max", "max 100000");
    put("sys/fs/cgroup/slurm/job:7/step/memory.max", "max");
    put("sys/fs/cgroup/other/cpu.max", "100000 100000");
    expect_limits(std::nullopt, std::nullopt);

    put("sys/fs/cgroup/slurm/job:7/cpu.max", "250000 100000");
    put("sys/fs/cgroup/slurm/job:7/memory.max", std::to_string(4 * kGiB));
    put("sys/fs/cgroup/slurm/cpu.max", "800000 100000");
    expect_limits(3, 4 * kGiB);

    put("sys/fs/cgroup/cpu.max", "5000 100000");
    put("sys/fs/cgroup/slurm/memory.high", std::to_string(kGiB));
    expect_limits(1, kGiB);
}

TEST_F(Groups, Version1HasAHierarchyForEachController) {
    put("proc/self/mountinfo",
        "31 25 0:27 / /cg/cpuset rw - cgroup cgroup rw,cpuset\n"
        "32 25 0:28 / /cg/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
        "33 25 0:29 / /cg/the\\040memory rw - cgroup cgroup rw,memory");
    put("proc/self/cgroup", "5:cpuset:/wrong\n4:memory:/m/task\n3:cpu,cpuacct:/c/task\n0::/wrong");
    for (const auto& [group, quota] : {std::pair{"c/task", "-1"}, {"c", "200000"}, {"wrong", "1"}, {"m/task", "1"}}) {
        put("cg/cpu,cpuacct/" + std::string(group) + "/cpu.cfs_quota_us", quota);
        put("cg/cpu,cpuacct/" + std::string(group) + "/cpu.cfs_period_us", "50000");
    }
    put("cg/the memory/m/task/memory.limit_in_bytes", "9223372036854771712");
    put("cg/the memory/m/memory.limit_in_bytes", std::to_string(2 * kGiB));
    expect_limits(4, 2 * kGiB);
}

TEST_F(Groups, AContainerSeesItsOwnGroupAtTheTop) {
    put("proc/self/mountinfo", "32 25 0:28 /docker/ab /sys/fs/cgroup/cpu ro - cgroup cgroup rw,cpu");
    put("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "200000");
    put("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000");
    put("proc/self/cgroup", "3:cpu:/docker/ab");
    expect_limits(2, std::nullopt);
    put("proc/self/cgroup", "3:cpu:/docker/abc");
    expect_limits(std::nullopt, std::nullopt);
}

}  // namespace
}  // namespace ransack::test
