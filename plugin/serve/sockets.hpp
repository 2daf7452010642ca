// The listening socket, and the bound on connections.
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <list>
#include <mutex>
#include <string>

namespace ransack::serve {

struct Listener {
    int descriptor = -1;    // the caller's to close
    std::string authority;  // host and port, as a URL has them
    bool on_loopback = false;
};

// Throws io.
Listener listen_on(const std::string& address, std::uint16_t port);

// A paused pipeline may leave its connection idle for hours, so no timeout can tell a stalled client from a patient
// one. Instead, when every place is taken, a newcomer gets that of the one that has been idle longest, and first of one
// that has never shown the token.
class Connections {
public:
    struct Connection {
        explicit Connection(int socket) : descriptor(socket) { touch(); }
        void touch() { active = std::chrono::steady_clock::now().time_since_epoch().count(); }

        const int descriptor;
        std::atomic<bool> admitted = false;
        std::atomic<std::int64_t> active;
    };

    explicit Connections(std::size_t most) : most_(most) {}

    // The socket must stay open until remove().
    Connection& add(int socket);
    void remove(const Connection& connection);

private:
    const std::size_t most_;
    std::mutex mutex_;
    std::list<Connection> open_;
    std::list<Connection> closing_;
};

}  // namespace ransack::serve
