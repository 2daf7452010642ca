// What to answer to a request. It knows HTTP's meanings, and nothing of sockets. Any thread may use it.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "plugin/folder/catalog.hpp"

namespace ransack::serve {

struct Request {
    std::string_view method;
    std::string_view path;                                // still percent-encoded, without its query
    std::function<std::string_view(const char*)> header;  // empty if absent
};

struct Reply {
    unsigned status = 0;
    std::vector<std::pair<std::string, std::string>> headers{};
    std::uint64_t length = 0;  // of the body, or of what it would be for HEAD

    // The body is the text, and then what the length leaves, from `offset` in the file.
    std::string text{};
    std::unique_ptr<folder::OpenFile> file{};
    std::uint64_t offset = 0;
};

class Site {
public:
    // Draws a new token.
    Site(folder::Catalog& catalog, std::vector<std::string> origins);

    [[nodiscard]] const std::string& token() const { return token_; }
    [[nodiscard]] bool admits(std::string_view path) const;

    // The reply for any path that is not admitted.
    static Reply not_found();

    // For a path that is admitted.
    [[nodiscard]] Reply answer(const Request& request) const;

private:
    [[nodiscard]] Reply find_and_read(const Request& request) const;
    [[nodiscard]] Reply list(const folder::Item& folder) const;
    [[nodiscard]] Reply read(const Request& request, const folder::Item& file) const;
    void allow_origin(const Request& request, Reply& reply) const;

    folder::Catalog& catalog_;
    const std::vector<std::string> origins_;
    const std::string token_;
};

}  // namespace ransack::serve
