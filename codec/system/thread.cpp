#include "system/thread.hpp"

#include <unistd.h>

#include <csignal>
#include <system_error>
#include <utility>

namespace ransack::system {

Thread::Thread(const char* name, std::function<void()> work) : name_(name), work_(std::move(work)), process_(getpid()) {
    // What a thread raises by its own doing stays as the host has it.
    sigset_t sent;
    sigfillset(&sent);
    for (const int own : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS, SIGPIPE, SIGXFSZ, SIGPROF}) {
        sigdelset(&sent, own);
    }
    const auto run = [](void* self) -> void* {
        const Thread& thread = *static_cast<Thread*>(self);
        pthread_setname_np(pthread_self(), thread.name_);
        thread.work_();
        return nullptr;
    };
    sigset_t hosts;
    pthread_sigmask(SIG_BLOCK, &sent, &hosts);
    const int error = pthread_create(&handle_, nullptr, run, this);
    pthread_sigmask(SIG_SETMASK, &hosts, nullptr);
    if (error != 0) throw std::system_error(error, std::generic_category(), "cannot start a thread");
}

Thread::~Thread() {
    if (process_ == getpid()) pthread_join(handle_, nullptr);
}

}  // namespace ransack::system
