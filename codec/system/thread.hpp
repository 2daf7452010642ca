// A thread inside someone else's program.
#pragma once

#include <pthread.h>

#include <functional>

namespace ransack::system {

// It takes no signal that is sent to the process, so that the host's handlers and sigwait() get them all. Unlike
// std::thread, it can be destroyed in the child of a fork, where it never ran.
class Thread {
public:
    // `name` has at most 15 characters, and `work` must not throw. Throws std::system_error if it cannot start.
    Thread(const char* name, std::function<void()> work);
    Thread(const Thread&) = delete;
    Thread& operator=(const Thread&) = delete;

    // Waits for the work to end.
    ~Thread();

private:
    const char* name_;
    std::function<void()> work_;
    pid_t process_;
    pthread_t handle_{};
};

}  // namespace ransack::system
