// A catalog over HTTP, read-only, for whoever knows its URL.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "plugin/folder/catalog.hpp"

namespace ransack::serve {

struct ServerOptions {
    std::string address = "127.0.0.1";
    std::uint16_t port = 0;              // 0 takes a free one
    std::vector<std::string> origins{};  // of web pages that may read; "*" is any
    unsigned connections = 1000;
};

// Answers on threads of its own until it is destroyed.
class Server {
public:
    Server() = default;
    Server(const Server&) = delete;
    Server& operator=(const Server&) = delete;
    virtual ~Server() = default;

    // It ends in a slash.
    [[nodiscard]] virtual const std::string& base_url() const = 0;
    [[nodiscard]] virtual bool on_loopback() const = 0;
};

// Throws unsupported, with the reason, where the HTTP library is not to be had.
std::unique_ptr<Server> start(folder::Catalog& catalog, const ServerOptions& options);

}  // namespace ransack::serve
