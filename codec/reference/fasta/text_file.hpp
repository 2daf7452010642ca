// The text of a plain, bgzip or gzip file, by offset.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/buffer.hpp"

namespace ransack::reference {

// Several threads may use one at once.
class TextFile {
public:
    TextFile() = default;
    TextFile(const TextFile&) = delete;
    TextFile& operator=(const TextFile&) = delete;
    virtual ~TextFile() = default;

    [[nodiscard]] virtual std::uint64_t size() const = 0;

    // Replaces `text` with `count` bytes from `offset`, or with fewer at the end.
    virtual void read(std::uint64_t offset, std::size_t count, Buffer& text) const = 0;
};

// Plain text is read as it is needed, so the system's cache holds the only copy. Throws unless it is a regular file.
std::unique_ptr<TextFile> open_text(const std::string& path);

// Plain text that is opened for each read, for files so many that descriptors could run out. Null if it is not there.
std::unique_ptr<TextFile> visit_text(const std::string& path);

// All of a small plain file, such as an index, if it can be read.
std::optional<Buffer> whole_file(const std::string& path);

}  // namespace ransack::reference
