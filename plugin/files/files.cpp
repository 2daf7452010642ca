#include "plugin/files/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cstdlib>

#include "plugin/files/file_error.hpp"
#include "system/descriptors.hpp"

namespace ransack::alignment {
namespace {

bool status_of(const std::string& path, int standard_stream, struct stat& status) {
    return (path == "-" ? fstat(standard_stream, &status) : stat(path.c_str(), &status)) == 0;
}

// Compares files, not names, so that links and shell redirections are caught too.
void refuse_among(const std::vector<std::string>& inputs, const std::string& path, const std::string& name) {
    struct stat output {};
    if (!status_of(path, STDOUT_FILENO, output) || S_ISCHR(output.st_mode) || S_ISSOCK(output.st_mode)) return;
    for (const std::string& other : inputs) {
        struct stat input {};
        if (status_of(other, STDIN_FILENO, input) && input.st_dev == output.st_dev && input.st_ino == output.st_ino) {
            throw FileError(name, ErrorKind::invalid_argument, "this is also an input; write to another file");
        }
    }
}

FileSink open_sink(const std::string& path, const std::string& name, const OutputOptions& options) {
    require_local(path, "output");
    refuse_among(options.inputs, path, name);
    refuse_among(options.references, path, name);
    if (options.overwrite) refuse_write_protected(path);
    try {
        return FileSink(path, {options.overwrite}, options.inputs);
    } catch (const Error& error) {
        if (error.kind() != ErrorKind::io || errno != EEXIST) throw;
        throw FileError(name, ErrorKind::io, "this file already exists; -f overwrites it");
    }
}

}  // namespace

OutputFile::OutputFile(const std::string& path, const OutputOptions& options)
    : path_(path), name_(path == "-" ? "standard output" : path), sink_(open_sink(path, name_, options)) {
    if (options.binary && is_terminal()) refuse_terminal();
}

bool OutputFile::is_terminal() const { return isatty(sink_.descriptor()) != 0; }

void OutputFile::refuse_terminal() const {
    throw FileError(name_, ErrorKind::invalid_argument,
                    "binary data is not sent to a terminal; name a file with -o, or redirect it");
}

void OutputFile::write(ByteView bytes) {
    sink_.write(bytes);
    wrote(bytes.size());
}

// Has the disk write while the workers still work. Otherwise all of it is left to the sync in commit(), when they are
// idle. This is only a hint: that sync reports any error. It stays clear of the last page, which is to be written
// again.
void OutputFile::wrote(std::size_t bytes) {
    constexpr std::uint64_t kStepBytes = std::uint64_t{4} << 20;
    written_ += bytes;
    const std::uint64_t due = (written_ - handed_to_disk_) / kStepBytes * kStepBytes;
    if (due == 0 || is_stream(path_)) return;
    sync_file_range(sink_.descriptor(), static_cast<off_t>(handed_to_disk_), static_cast<off_t>(due),
                    SYNC_FILE_RANGE_WRITE);
    handed_to_disk_ += due;
}

// Whatever one system call leaves unwritten goes through the sink, which retries or reports.
void OutputFile::write(std::span<const iovec> parts) {
    while (!parts.empty()) {
        const std::size_t count = std::min<std::size_t>(parts.size(), IOV_MAX);
        std::size_t written = std::max<ssize_t>(0, writev(sink_.descriptor(), parts.data(), static_cast<int>(count)));
        wrote(written);
        for (const iovec& part : parts.first(count)) {
            const std::size_t done = std::min(written, part.iov_len);
            write(ByteView(static_cast<const std::uint8_t*>(part.iov_base), part.iov_len).subspan(done));
            written -= done;
        }
        parts = parts.subspan(count);
    }
}

// Some shared file systems refuse, and the bytes are right all the same.
void OutputFile::set_modified(const timespec& time) {
    struct stat status {};
    if (is_stream(path_) || fstat(sink_.descriptor(), &status) != 0 || !S_ISREG(status.st_mode)) return;
    const timespec times[] = {{0, UTIME_OMIT}, time};
    futimens(sink_.descriptor(), times);
}

bool is_stream(const std::string& path) { return path == "-" || system::descriptor_named(path); }

void refuse_write_protected(const std::string& path) {
    if (is_stream(path)) return;
    if (faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) != 0 && errno == EACCES &&
        access(path.c_str(), F_OK) == 0) {
        fail_system("replace the write-protected", path);
    }
}

ScratchFile::ScratchFile(const std::string& folder) { create(folder, ""); }

ScratchFile::ScratchFile() {
    const char* chosen = std::getenv("TMPDIR");
    create(chosen != nullptr && *chosen != 0 ? chosen : "/tmp", " (TMPDIR)");
}

void ScratchFile::create(const std::string& folder, const char* note) {
    name_ = "a temporary file in " + folder + note;
    std::string path = folder + "/.ransack-XXXXXX";
    descriptor_ = mkostemp(path.data(), O_CLOEXEC);
    if (descriptor_ < 0) fail_system("create", name_);
    unlink(path.c_str());
}

ScratchFile::~ScratchFile() { close(descriptor_); }

void ScratchFile::write(ByteView bytes) {
    while (!bytes.empty()) {
        const ssize_t count =
            system::patiently(descriptor_, POLLOUT, [&] { return ::write(descriptor_, bytes.data(), bytes.size()); });
        if (count < 0) fail_system("write", name_);
        bytes = bytes.subspan(count);
        size_ += count;
    }
}

std::size_t ScratchFile::read(MutableBytes into) {
    const std::size_t count = read_at(position_, into);
    position_ += count;
    return count;
}

std::size_t ScratchFile::read_at(std::uint64_t offset, MutableBytes into) const {
    const ssize_t count = system::patiently(
        descriptor_, POLLIN, [&] { return pread(descriptor_, into.data(), into.size(), static_cast<off_t>(offset)); });
    if (count < 0) fail_system("read", name_);
    return count;
}

}  // namespace ransack::alignment
