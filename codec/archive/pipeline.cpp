#include "archive/pipeline.hpp"

#include <pthread.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <list>
#include <mutex>
#include <system_error>

#include "base/default_floats.hpp"
#include "ransack/error.hpp"
#include "system/resources.hpp"
#include "system/thread.hpp"

namespace ransack::archive {
namespace {

constexpr unsigned kMaxThreads = 1024;

// A job that takes longer is waiting for something, perhaps for the very thread that forks.
constexpr auto kForkPatience = std::chrono::seconds(5);

// Enough that a worker which finishes before the oldest job does still finds another. Large jobs get fewer spares.
std::size_t window(std::size_t workers, JobSize size) {
    return workers + workers / (size == JobSize::large ? 4 : 2) + 1;
}

}  // namespace

// Threads that run the jobs of one or more schedulers, first come first served.
class Scheduler::Pool {
public:
    explicit Pool(std::size_t size) : size_(size) {
        running_.reserve(size);  // a worker has no one to throw to
        const std::lock_guard lock(census().mutex);
        census().pools.push_back(this);
    }

    ~Pool() {
        {
            const std::scoped_lock lock(census().mutex, mutex_);
            std::erase(census().pools, this);
            stopping_ = true;
        }
        submission_.notify_all();
        threads_.clear();
    }

    // The calling thread's pool of that size.
    static std::shared_ptr<Pool> shared(std::size_t size) {
        thread_local std::weak_ptr<Pool> latest;
        std::shared_ptr<Pool> pool = latest.lock();
        if (!pool || pool->size_ != size) latest = pool = std::make_shared<Pool>(size);
        return pool;
    }

    void submit(Scheduler& owner, std::size_t slot) {
        {
            const std::lock_guard lock(mutex_);
            queue_.push_back({&owner, slot});
            hire();
        }
        submission_.notify_one();
    }

    bool done(const Scheduler& owner, std::size_t slot) {
        const std::lock_guard lock(mutex_);
        hire();
        return owner.outcomes_[slot].done;
    }

    // Where the system has no thread to give, the owner does the work.
    std::exception_ptr wait(Scheduler& owner, std::size_t slot) {
        std::unique_lock lock(mutex_);
        for (hire(); !owner.outcomes_[slot].done;) {
            threads_.empty() && running_.empty() ? run_next(lock, 0) : completion_.wait(lock);
        }
        return std::exchange(owner.outcomes_[slot], {}).error;
    }

    void withdraw(const Scheduler& owner) {
        std::unique_lock lock(mutex_);
        std::erase_if(queue_, [&](const Task& task) { return task.owner == &owner; });
        completion_.wait(lock, [&] { return std::ranges::count(running_, &owner, &Task::owner) == 0; });
    }

private:
    struct Task {
        Scheduler* owner;
        std::size_t slot;

        bool operator==(const Task&) const = default;
    };

    struct Census {
        std::mutex mutex;
        std::vector<Pool*> pools;
    };

    // Never destroyed, as a pool may outlive the static objects.
    static Census& census() {
        static Census* const all = [] {
            pthread_atfork(before_fork, in_parent, in_child);
            return new Census;
        }();
        return *all;
    }

    // A child gets each job whole, either done or not begun, and each mutex held by the one thread that it has.
    static void before_fork() {
        census().mutex.lock();
        const auto deadline = std::chrono::steady_clock::now() + kForkPatience;
        for (Pool* pool : census().pools) {
            std::unique_lock lock(pool->mutex_);
            pool->forking_ = true;
            pool->completion_.wait_until(lock, deadline, [&] { return pool->running_.empty(); });
        }
        for (Pool* pool : census().pools) pool->mutex_.lock();
    }

    static void in_parent() {
        for (Pool* pool : census().pools) {
            pool->forking_ = false;
            pool->mutex_.unlock();
            pool->submission_.notify_all();
        }
        census().mutex.unlock();
    }

    static void in_child() {
        for (Pool* pool : census().pools) pool->forget_threads();
        in_parent();
    }

    void forget_threads() {
        // These count waiters that are gone, for which even their destructors would wait.
        std::construct_at(&submission_);
        std::construct_at(&completion_);
        threads_.clear();
        for (const auto& [owner, slot] : std::exchange(running_, {})) {
            const Error lost(ErrorKind::invalid_argument,
                             "the process forked while a worker was held up: open it anew");
            owner->outcomes_[slot] = {true, std::make_exception_ptr(lost)};
        }
    }

    void hire() {
        try {
            while (threads_.size() < std::min(size_, running_.size() + queue_.size()) && !owner_works_) {
                threads_.emplace_back("ransack-worker", [this, worker = threads_.size()] { serve(worker); });
            }
        } catch (const std::system_error&) {
            owner_works_ = threads_.empty();
        }
    }

    void serve(std::size_t worker) {
        std::unique_lock lock(mutex_);
        while (true) {
            submission_.wait(lock, [&] { return stopping_ || (!queue_.empty() && !forking_); });
            if (stopping_) return;
            run_next(lock, worker);
        }
    }

    void run_next(std::unique_lock<std::mutex>& lock, std::size_t worker) {
        const Task task = running_.emplace_back(queue_.front());
        queue_.pop_front();
        lock.unlock();
        std::exception_ptr error;
        try {
            const DefaultFloats floats;
            task.owner->work_(task.slot, worker);
        } catch (...) {
            error = std::current_exception();
        }
        lock.lock();
        task.owner->outcomes_[task.slot] = {true, std::move(error)};
        std::erase(running_, task);
        completion_.notify_all();
    }

    const std::size_t size_;
    std::mutex mutex_;
    std::condition_variable submission_;
    std::condition_variable completion_;
    std::deque<Task> queue_;
    std::vector<Task> running_;
    std::list<system::Thread> threads_;
    bool owner_works_ = false;
    bool forking_ = false;
    bool stopping_ = false;
};

Scheduler::Scheduler(unsigned threads, Work work, JobSize size)
    : workers_(std::min(threads == 0 ? system::default_workers() : threads, kMaxThreads)),
      work_(std::move(work)),
      pool_(workers_ > 1 ? Pool::shared(workers_) : nullptr),
      outcomes_(pool_ ? window(workers_, size) : 1) {}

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
    if (!pool_) {
        const DefaultFloats floats;
        return work_(slot, 0);
    }
    if (const std::exception_ptr error = pool_->wait(*this, slot)) std::rethrow_exception(error);
}

}  // namespace ransack::archive
