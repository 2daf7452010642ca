#include "reference/fasta/text_file.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "ransack/error.hpp"
#include "ransack/io.hpp"
#include "reference/fasta/gzip_text.hpp"

namespace ransack::reference {
namespace {

void read_plain(const Source& file, std::uint64_t offset, std::size_t count, Buffer& text) {
    const std::uint64_t size = file.size().value_or(0);
    text.resize(std::min<std::uint64_t>(count, size - std::min(size, offset)));
    if (!text.empty()) text.resize(file.read_at(offset, text.span()));
}

class PlainText final : public TextFile {
public:
    explicit PlainText(std::unique_ptr<Source> file) : file_(std::move(file)) {}

    [[nodiscard]] std::uint64_t size() const override { return file_->size().value_or(0); }

    void read(std::uint64_t offset, std::size_t count, Buffer& text) const override {
        read_plain(*file_, offset, count, text);
    }

private:
    std::unique_ptr<Source> file_;
};

// FileSource takes "-" for standard input.
std::string literal(const std::string& path) { return path == "-" ? "./-" : path; }

bool looks_like_url(const std::string& path) {
    const std::size_t colon = path.find("://");
    return colon != std::string::npos && path.find('/') > colon;
}

class VisitedText final : public TextFile {
public:
    VisitedText(const std::string& path, std::uint64_t size) : path_(literal(path)), size_(size) {}

    [[nodiscard]] std::uint64_t size() const override { return size_; }

    void read(std::uint64_t offset, std::size_t count, Buffer& text) const override {
        read_plain(FileSource(path_), offset, count, text);
    }

private:
    std::string path_;
    std::uint64_t size_;
};

}  // namespace

std::unique_ptr<TextFile> open_text(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) == 0) {
        if (!S_ISREG(status.st_mode)) throw Error(ErrorKind::invalid_argument, path + " is not a regular file");
    } else if (looks_like_url(path)) {
        // It is not shown, as it may hold credentials.
        throw Error(ErrorKind::invalid_argument, "a reference must be a local file, not a URL");
    }
    auto file = std::make_unique<FileSource>(literal(path));
    Buffer magic;
    read_plain(*file, 0, 2, magic);
    if (magic.size() == 2 && magic[0] == 0x1f && magic[1] == 0x8b) return open_gzip_text(std::move(file), path);
    return std::make_unique<PlainText>(std::move(file));
}

std::unique_ptr<TextFile> visit_text(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || access(path.c_str(), R_OK) != 0) return nullptr;
    return std::make_unique<VisitedText>(path, status.st_size);
}

std::optional<Buffer> whole_file(const std::string& path) {
    const std::unique_ptr<TextFile> file = visit_text(path);
    if (!file) return std::nullopt;
    Buffer bytes;
    file->read(0, file->size(), bytes);
    return bytes;
}

}  // namespace ransack::reference
