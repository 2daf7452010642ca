// For jobs that write to memory which the caller only lends.
#pragma once

#include <exception>

namespace ransack::alignment {

// Runs `submit_jobs`, and returns or throws only once the pipeline is empty. The first error is the one thrown.
template <class Pipeline, class SubmitJobs>
void fork_join(Pipeline& pipeline, SubmitJobs submit_jobs) {
    std::exception_ptr first;
    const auto attempt = [&](auto work) {
        try {
            work();
        } catch (...) {
            if (!first) first = std::current_exception();
        }
    };
    attempt(submit_jobs);
    while (!pipeline.empty()) attempt([&] { pipeline.collect(); });
    if (first) std::rethrow_exception(first);
}

}  // namespace ransack::alignment
