#include "plugin/serve/sockets.hpp"

#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <memory>

#include "plugin/files/file_error.hpp"

namespace ransack::serve {
namespace {

// The kernel would let this grow to megabytes, all decoded in vain when a client has what it came for and leaves, as
// htslib does after each region.
constexpr int kLoopbackSendBytes = 128 << 10;

void describe(Listener& listener) {
    sockaddr_storage bound{};
    socklen_t length = sizeof bound;
    std::array<char, NI_MAXHOST> host{};
    std::array<char, NI_MAXSERV> port{};
    auto* const address = reinterpret_cast<sockaddr*>(&bound);
    getsockname(listener.descriptor, address, &length);
    getnameinfo(address, length, host.data(), host.size(), port.data(), port.size(), NI_NUMERICHOST | NI_NUMERICSERV);
    std::string name = host.data();
    listener.on_loopback = name.starts_with("127.") || name == "::1";
    if ((name == "0.0.0.0" || name == "::") && gethostname(host.data(), host.size() - 1) == 0) name = host.data();
    listener.authority = (name.find(':') == std::string::npos ? name : '[' + name + ']') + ':' + port.data();
}

}  // namespace

Listener listen_on(const std::string& address, std::uint16_t port) {
    const std::string place = address + " port " + std::to_string(port);
    addrinfo wanted{};
    wanted.ai_socktype = SOCK_STREAM;
    wanted.ai_flags = AI_NUMERICSERV;
    addrinfo* first = nullptr;
    if (const int error = getaddrinfo(address.c_str(), std::to_string(port).c_str(), &wanted, &first); error != 0) {
        throw Error(ErrorKind::io, "cannot listen on " + place + ": " + gai_strerror(error));
    }
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> found(first, freeaddrinfo);
    for (const addrinfo* at = first; at != nullptr; at = at->ai_next) {
        Listener listener{socket(at->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), ""};
        if (listener.descriptor < 0) continue;
        const int on = 1;
        setsockopt(listener.descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
        if (bind(listener.descriptor, at->ai_addr, at->ai_addrlen) == 0 &&
            listen(listener.descriptor, SOMAXCONN) == 0) {
            describe(listener);
            if (listener.on_loopback) {
                setsockopt(listener.descriptor, SOL_SOCKET, SO_SNDBUF, &kLoopbackSendBytes, sizeof kLoopbackSendBytes);
            }
            return listener;
        }
        const int cause = errno;
        close(listener.descriptor);
        errno = cause;
    }
    alignment::fail_system("listen on", place);
}

Connections::Connection& Connections::add(int socket) {
    const std::lock_guard lock(mutex_);
    if (open_.size() >= most_) {
        const auto idlest = std::ranges::min_element(
            open_, {}, [](const Connection& it) { return std::pair(it.admitted.load(), it.active.load()); });
        shutdown(idlest->descriptor, SHUT_RDWR);
        closing_.splice(closing_.end(), open_, idlest);
    }
    return open_.emplace_back(socket);
}

void Connections::remove(const Connection& connection) {
    const std::lock_guard lock(mutex_);
    for (auto* list : {&open_, &closing_}) list->remove_if([&](const Connection& it) { return &it == &connection; });
}

}  // namespace ransack::serve
