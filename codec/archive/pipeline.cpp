#include "archive/pipeline.hpp"

#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <condition_variable>
#include <cstdio>
#include <deque>
#include <mutex>
#include <system_error>
#include <thread>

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
std::size_t window(std::size_t workers) { return workers + workers / 2 + 1; }

}  // namespace

unsigned available_cpus() {
    cpu_set_t set;
    const unsigned cpus = sched_getaffinity(0, sizeof set, &set) == 0 ? static_cast<unsigned>(CPU_COUNT(&set))
                                                                      : std::thread::hardware_concurrency();
    return std::max(1U, std::min(cpus, cpu_quota().value_or(cpus)));
}

// Threads that run the jobs of one or more schedulers, first come first served.
class Scheduler::Pool {
public:
    explicit Pool(std::size_t size) : size_(size) {}

    ~Pool() {
        {
            const std::lock_guard lock(mutex_);
            stopping_ = true;
        }
        submission_.notify_all();
        for (std::thread& thread : threads_) thread.join();
    }

    // The calling thread's pool of that size, with a worker running; null if the system has no thread to give.
    static std::shared_ptr<Pool> shared(std::size_t size) {
        thread_local std::weak_ptr<Pool> latest;
        std::shared_ptr<Pool> pool = latest.lock();
        if (pool && pool->size_ == size && pool->process_ == getpid()) return pool;  // a fork has none of its threads
        pool = std::make_shared<Pool>(size);
        if (!pool->start_worker()) return nullptr;
        latest = pool;
        return pool;
    }

    void submit(Scheduler& owner, std::size_t slot) {
        {
            const std::lock_guard lock(mutex_);
            queue_.push_back({&owner, slot});
            if (threads_.size() < std::min(size_, busy_ + queue_.size())) start_worker();
        }
        submission_.notify_one();
    }

    bool done(const Scheduler& owner, std::size_t slot) {
        const std::lock_guard lock(mutex_);
        return owner.outcomes_[slot].done;
    }

    std::exception_ptr wait(Scheduler& owner, std::size_t slot) {
        std::unique_lock lock(mutex_);
        completion_.wait(lock, [&] { return owner.outcomes_[slot].done; });
        return std::exchange(owner.outcomes_[slot], {}).error;
    }

    void withdraw(const Scheduler& owner) {
        std::unique_lock lock(mutex_);
        std::erase_if(queue_, [&](const Task& task) { return task.owner == &owner; });
        completion_.wait(lock, [&] { return owner.running_ == 0; });
    }

private:
    struct Task {
        Scheduler* owner;
        std::size_t slot;
    };

    bool start_worker() {
        try {
            threads_.emplace_back([this, worker = threads_.size()] { serve(worker); });
            return true;
        } catch (const std::system_error&) {
            return false;
        }
    }

    void serve(std::size_t worker) {
        pthread_setname_np(pthread_self(), "ransack-worker");
        std::unique_lock lock(mutex_);
        while (true) {
            submission_.wait(lock, [&] { return stopping_ || !queue_.empty(); });
            if (stopping_) return;
            const auto [owner, slot] = queue_.front();
            queue_.pop_front();
            ++busy_;
            ++owner->running_;
            lock.unlock();
            std::exception_ptr error;
            try {
                owner->work_(slot, worker);
            } catch (...) {
                error = std::current_exception();
            }
            lock.lock();
            owner->outcomes_[slot] = {true, std::move(error)};
            --owner->running_;
            --busy_;
            completion_.notify_all();
        }
    }

    const std::size_t size_;
    const pid_t process_ = getpid();
    std::mutex mutex_;
    std::condition_variable submission_;
    std::condition_variable completion_;
    std::deque<Task> queue_;
    std::vector<std::thread> threads_;
    std::size_t busy_ = 0;
    bool stopping_ = false;
};

Scheduler::Scheduler(unsigned threads, Work work)
    : workers_(std::min(threads == 0 ? available_cpus() : threads, kMaxThreads)),
      work_(std::move(work)),
      pool_(workers_ > 1 ? Pool::shared(workers_) : nullptr),
      outcomes_(pool_ ? window(workers_) : 1) {}

void Scheduler::cancel() {
    if (pool_) pool_->withdraw(*this);
    std::fill(outcomes_.begin(), outcomes_.end(), Outcome{});
    collected_ = submitted_;
}

bool Scheduler::ready() { return !empty() && (!pool_ || pool_->done(*this, oldest_slot())); }

void Scheduler::submit() {
    if (pool_) pool_->submit(*this, next_slot());
    ++submitted_;
}

void Scheduler::collect() {
    const std::size_t slot = oldest_slot();
    ++collected_;
    if (!pool_) return work_(slot, 0);
    if (const std::exception_ptr error = pool_->wait(*this, slot)) std::rethrow_exception(error);
}

}  // namespace ransack::archive
