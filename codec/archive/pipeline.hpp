// An ordered worker pipeline with a bounded window. One thread, the owner, fills jobs and collects them in the order
// that it submitted them; workers run them in between:
//
//     while (more input) {
//         if (pipeline.full()) consume(pipeline.collect());
//         fill(pipeline.next());
//         pipeline.submit();
//     }
//     while (!pipeline.empty()) consume(pipeline.collect());
//
// Jobs are reused as they are, so their buffers are allocated once. With one thread none is started. Pipelines that
// one thread makes with the same thread count share their workers, so that count is the total for a chain of them.
//
// The host's state does not matter. Jobs run in the default floating-point environment, and workers take none of its
// signals. A fork waits for the jobs that are running, and then both processes can go on: the child starts workers of
// its own.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace ransack::archive {

enum class JobSize { small, large };

// What the pipeline needs no job type for: tickets go round a ring of slots.
class Scheduler {
public:
    using Work = std::function<void(std::size_t slot, std::size_t worker)>;

    Scheduler(unsigned threads, Work work, JobSize size);
    ~Scheduler() { cancel(); }

    [[nodiscard]] std::size_t workers() const { return workers_; }
    [[nodiscard]] std::size_t slots() const { return outcomes_.size(); }
    [[nodiscard]] bool empty() const { return submitted_ == collected_; }
    [[nodiscard]] bool full() const { return submitted_ - collected_ == slots(); }
    [[nodiscard]] std::size_t next_slot() const { return submitted_ % slots(); }
    [[nodiscard]] std::size_t oldest_slot() const { return collected_ % slots(); }
    [[nodiscard]] bool ready();

    void submit();
    void collect();
    void cancel();

private:
    class Pool;

    struct Outcome {
        bool done = false;
        std::exception_ptr error;
    };

    std::size_t workers_;
    Work work_;
    std::shared_ptr<Pool> pool_;     // null when the owner does the work
    std::vector<Outcome> outcomes_;  // under the pool's mutex
    std::uint64_t submitted_ = 0;
    std::uint64_t collected_ = 0;
};

struct NoScratch {};

// Each worker has its own Scratch, made on first use.
template <class Job, class Scratch = NoScratch>
class Pipeline {
public:
    // 0 threads means system::default_workers().
    Pipeline(unsigned threads, std::function<void(Job&, Scratch&)> work, JobSize size = JobSize::small)
        : work_(std::move(work)),
          scheduler_(
              threads,
              [this](std::size_t slot, std::size_t worker) {
                  if (!scratch_[worker]) scratch_[worker].emplace();
                  work_(jobs_[slot], *scratch_[worker]);
              },
              size) {
        jobs_ = std::vector<Job>(scheduler_.slots());
        scratch_ = std::vector<std::optional<Scratch>>(scheduler_.workers());
    }

    [[nodiscard]] bool empty() const { return scheduler_.empty(); }
    [[nodiscard]] bool full() const { return scheduler_.full(); }

    // Whether collect() would return without waiting for a worker.
    [[nodiscard]] bool ready() { return scheduler_.ready(); }

    // The job that submit() will hand over. The pipeline must not be full.
    Job& next() { return jobs_[scheduler_.next_slot()]; }
    void submit() { scheduler_.submit(); }

    // Waits for the oldest job, and rethrows what its work threw. The job is the owner's until next() is called.
    Job& collect() {
        Job& job = jobs_[scheduler_.oldest_slot()];
        scheduler_.collect();
        return job;
    }

    // Empties the pipeline: drops the jobs that have not started, and waits for those that have.
    void cancel() { scheduler_.cancel(); }

private:
    std::function<void(Job&, Scratch&)> work_;
    std::vector<Job> jobs_;
    std::vector<std::optional<Scratch>> scratch_;
    Scheduler scheduler_;  // last, so that its workers stop before the jobs are destroyed
};

}  // namespace ransack::archive
