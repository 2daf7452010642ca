#include "plugin/folder/paths.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdlib>
#include <system_error>

#include "plugin/files/file_error.hpp"
#include "plugin/files/text.hpp"

namespace ransack::folder {

std::string real_path(const std::string& path) {
    std::array<char, PATH_MAX> resolved{};
    if (realpath(path.c_str(), resolved.data()) == nullptr) alignment::fail_system("open", path);
    return resolved.data();
}

bool lies_in(std::string_view path, std::string_view folder) {
    return path.starts_with(folder) && (path.size() == folder.size() || folder == "/" || path[folder.size()] == '/');
}

std::optional<Resolved> resolve(const std::string& folder, std::string_view name, const Bounds& bounds) {
    constexpr int kMostLinks = 40;
    Resolved at{folder == "/" ? "" : folder};
    std::string target;
    for (int links = 0; !name.empty();) {
        const std::string_view part = alignment::take_until(name, '/');
        if (part.empty() || part == ".") continue;
        if (part == "..") {
            if (!at.path.empty()) at.path.resize(at.path.rfind('/'));
            continue;
        }
        const std::string next = at.path + '/' + std::string(part);
        if (next == bounds.avoid) return std::nullopt;
        std::array<char, PATH_MAX> text;
        const ssize_t length = readlink(next.c_str(), text.data(), text.size());
        if (length <= 0) {
            if (errno != EINVAL) return std::nullopt;
            at.path = next;
            continue;
        }
        if (++links > kMostLinks) return std::nullopt;
        if (text[0] == '/') at.path.clear();
        target = std::string(text.data(), length).append("/").append(name);
        name = target;
    }
    if (at.path.empty()) at.path.push_back('/');
    if (!bounds.within.empty() && !lies_in(at.path, bounds.within)) return std::nullopt;
    return lstat(at.path.c_str(), &at.status) == 0 ? std::optional(at) : std::nullopt;
}

Descriptor::Descriptor(const std::string& path) {
    std::string_view rest = std::string_view(path).substr(1);
    for (std::string part = "/";; part = alignment::take_until(rest, '/')) {
        const int access = rest.empty() ? O_RDONLY | O_NONBLOCK : O_PATH | O_DIRECTORY;
        const int next = openat(number_, part.c_str(), access | O_NOFOLLOW | O_CLOEXEC);
        const int cause = errno;
        if (number_ >= 0) close(number_);
        number_ = next;
        if (next < 0) throw std::system_error(cause, std::generic_category(), "cannot open " + path);
        if (rest.empty()) return;
    }
}

Descriptor::~Descriptor() { close(number_); }

}  // namespace ransack::folder
