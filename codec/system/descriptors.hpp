// File descriptors that the process shares with its host and its parent.
#pragma once

#include <poll.h>
#include <sys/types.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <optional>
#include <string_view>
#include <utility>

namespace ransack::system {

class Descriptor {
public:
    Descriptor() = default;
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor() { close(); }

    [[nodiscard]] int get() const { return fd_; }

    bool adopt(int fd) {
        fd_ = fd;
        return fd >= 0;
    }

    bool close() { return fd_ < 0 || ::close(std::exchange(fd_, -1)) == 0 || errno == EINTR; }

private:
    int fd_ = -1;
};

// Repeats `call` through signals, and waits where another process has made a shared pipe non-blocking.
template <class Call>
ssize_t patiently(int fd, short events, Call call) {
    while (true) {
        const ssize_t count = call();
        if (count >= 0 || (errno != EINTR && errno != EAGAIN)) return count;
        pollfd request{fd, events, 0};
        if (errno == EAGAIN) poll(&request, 1, -1);
    }
}

// The descriptor that a name such as /dev/stdin or /dev/fd/3 stands for. Nothing lies beside such a name.
inline std::optional<int> descriptor_named(std::string_view path) {
    if (path == "/dev/stdin") return 0;
    if (path == "/dev/stdout") return 1;
    if (path == "/dev/stderr") return 2;
    for (const std::string_view folder : {"/dev/fd/", "/proc/self/fd/"}) {
        if (!path.starts_with(folder)) continue;
        int number = 0;
        const auto [end, error] = std::from_chars(path.data() + folder.size(), path.data() + path.size(), number);
        if (error == std::errc() && end == path.data() + path.size()) return number;
    }
    return std::nullopt;
}

}  // namespace ransack::system
