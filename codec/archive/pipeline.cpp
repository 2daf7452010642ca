#include "archive/pipeline.hpp"

#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <cstdio>
#include <system_error>

namespace ransack::archive {
namespace {

constexpr unsigned kMaxThreads = 1024;

// The CPU quota of the control group (version 2) that a container sees as its root, rounded up.
std::optional<unsigned> cpu_quota() {
    std::FILE* file = std::fopen("/sys/fs/cgroup/cpu.max", "re");
    if (file == nullptr) return std::nullopt;
    unsigned long quota = 0;
    unsigned long period = 0;
    const bool limited = std::fscanf(file, "%lu %lu", &quota, &period) == 2 && quota > 0 && period > 0;
    std::fclose(file);
    if (!limited) return std::nullopt;
    return static_cast<unsigned>(std::min<unsigned long>((quota + period - 1) / period, kMaxThreads));
}

// Enough that a worker which finishes before the oldest job does still finds another.
std::size_t window(std::size_t workers) { return workers == 1 ? 1 : workers + workers / 2 + 1; }

}  // namespace

unsigned available_cpus() {
    cpu_set_t set;
    const unsigned cpus = sched_getaffinity(0, sizeof set, &set) == 0 ? static_cast<unsigned>(CPU_COUNT(&set))
                                                                      : std::thread::hardware_concurrency();
    return std::max(1U, std::min(cpus, cpu_quota().value_or(cpus)));
}

Scheduler::Scheduler(unsigned threads, Work work)
    : workers_(std::min(threads == 0 ? available_cpus() : threads, kMaxThreads)),
      work_(std::move(work)),
      outcomes_(window(workers_)) {}

Scheduler::~Scheduler() {
    {
        const std::lock_guard lock(mutex_);
        stopping_ = true;
    }
    submission_.notify_all();
    for (std::thread& thread : threads_) thread.join();
}

bool Scheduler::ready() {
    const std::lock_guard lock(mutex_);
    return !empty() && (threads_.empty() || outcomes_[oldest_slot()].done);
}

void Scheduler::submit() {
    if (workers_ > 1 && threads_.size() < workers_) start_worker();
    {
        const std::lock_guard lock(mutex_);
        ++submitted_;
    }
    submission_.notify_one();
}

// If the system has no more threads to give, those that run do all the work, or else the owner does.
void Scheduler::start_worker() {
    try {
        threads_.emplace_back([this, worker = threads_.size()] { serve(worker); });
    } catch (const std::system_error&) {
        workers_ = std::max<std::size_t>(threads_.size(), 1);
    }
}

void Scheduler::collect() {
    const std::size_t slot = oldest_slot();
    ++collected_;
    if (threads_.empty()) return work_(slot, 0);

    std::unique_lock lock(mutex_);
    completion_.wait(lock, [&] { return outcomes_[slot].done; });
    const Outcome outcome = std::exchange(outcomes_[slot], {});
    lock.unlock();
    if (outcome.error) std::rethrow_exception(outcome.error);
}

void Scheduler::serve(std::size_t worker) {
    pthread_setname_np(pthread_self(), "ransack-worker");
    std::unique_lock lock(mutex_);
    while (true) {
        submission_.wait(lock, [&] { return stopping_ || started_ < submitted_; });
        if (stopping_) return;
        const std::size_t slot = started_++ % slots();
        lock.unlock();
        std::exception_ptr error;
        try {
            work_(slot, worker);
        } catch (...) {
            error = std::current_exception();
        }
        lock.lock();
        outcomes_[slot] = {true, std::move(error)};
        completion_.notify_one();
    }
}

}  // namespace ransack::archive
