// Follows symbolic links by hand, so as to keep inside one folder and out of another.
#pragma once

#include <sys/stat.h>

#include <optional>
#include <string>
#include <string_view>

namespace ransack::folder {

// A real path is absolute, and has no link and no dots in it.
struct Resolved {
    std::string path;
    struct stat status {};
};

// Real paths, or empty for none.
struct Bounds {
    std::string within;
    std::string avoid;  // never so much as looked at: a file system that looks into its own mount point can deadlock
};

// Throws io.
std::string real_path(const std::string& path);

// Whether `path` is `folder` or lies beneath it.
bool lies_in(std::string_view path, std::string_view folder);

// Where `name` in the real path `folder` leads. Nothing if that is nowhere, or out of bounds.
std::optional<Resolved> resolve(const std::string& folder, std::string_view name, const Bounds& bounds);

class Descriptor {
public:
    // Opens a real path for reading, and fails if any part of it has become a link. Throws std::system_error.
    explicit Descriptor(const std::string& path);
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor();

    [[nodiscard]] int get() const { return number_; }

private:
    int number_ = -1;
};

}  // namespace ransack::folder
