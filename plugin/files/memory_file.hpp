// A file in memory with a name, for what htslib writes only by name, and we must write as safely as any other output.
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <string>

#include "base/buffer.hpp"
#include "plugin/files/file_error.hpp"
#include "ransack/io.hpp"

namespace ransack::alignment {

class MemoryFile {
public:
    MemoryFile() : descriptor_(memfd_create("ransack", MFD_CLOEXEC)) {
        if (descriptor_ < 0) fail_system("create", "a file in memory");
        path_ = "/proc/self/fd/" + std::to_string(descriptor_);
    }
    MemoryFile(const MemoryFile&) = delete;
    MemoryFile& operator=(const MemoryFile&) = delete;
    ~MemoryFile() { close(descriptor_); }

    [[nodiscard]] const std::string& path() const { return path_; }

    void copy_to(Sink& out) const {
        FileSource source(path_);
        Buffer piece;
        piece.resize(std::size_t{1} << 20);
        while (const std::size_t count = source.read(piece.span())) out.write(piece.view().first(count));
    }

private:
    int descriptor_;
    std::string path_;
};

}  // namespace ransack::alignment
