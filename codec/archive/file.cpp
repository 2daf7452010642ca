// FileSource and FileSink, over POSIX descriptors.
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <system_error>
#include <utility>

#include "ransack/error.hpp"
#include "ransack/io.hpp"

namespace ransack {
namespace {

// Leaves errno as it found it, for callers that report through it.
[[noreturn]] void fail_io(const char* action, const std::string& name) {
    const int cause = errno;
    const std::string message = "cannot " + (action + (' ' + name)) + ": " + std::generic_category().message(cause);
    errno = cause;
    throw Error(ErrorKind::io, message);
}

class Descriptor {
public:
    Descriptor() = default;
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor() { close(); }

    [[nodiscard]] int get() const { return fd_; }

    bool adopt(int fd) {
        fd_ = fd;
        return fd >= 0;
    }

    bool close() { return fd_ < 0 || ::close(std::exchange(fd_, -1)) == 0 || errno == EINTR; }

private:
    int fd_ = -1;
};

// Repeats `call` through signals, and waits where another process has made a shared pipe non-blocking.
template <class Call>
ssize_t patiently(int fd, short events, Call call) {
    while (true) {
        const ssize_t count = call();
        if (count >= 0 || (errno != EINTR && errno != EAGAIN)) return count;
        pollfd request{fd, events, 0};
        if (errno == EAGAIN) poll(&request, 1, -1);
    }
}

// With its slash.
std::string folder_of(const std::string& path) {
    const std::size_t slash = path.rfind('/');
    return slash == std::string::npos ? "./" : path.substr(0, slash + 1);
}

// Writing to a symbolic link replaces the file that it points to, as open() would.
std::string follow_links(std::string path) {
    constexpr int kMaxLinks = 40;
    std::array<char, PATH_MAX> target{};
    for (int links = 0; links < kMaxLinks; ++links) {
        const ssize_t length = readlink(path.c_str(), target.data(), target.size());
        if (length <= 0) break;
        path = target[0] == '/' ? "" : folder_of(path);
        path.append(target.data(), length);
    }
    return path;
}

// Calls `create` with fresh names in `folder` until one is free. Returns that name, or nothing with errno set.
template <class Create>
std::string claim_temporary_name(const std::string& folder, Create create) {
    static std::atomic<unsigned> serial = 0;
    while (true) {
        std::string name = folder + ".ransack-" + std::to_string(getpid()) + '-' + std::to_string(serial++) + ".tmp";
        if (create(name)) return name;
        if (errno != EEXIST) return {};
    }
}

// /dev/stdout and its kin lead to a file that is already open, perhaps for appending, and must not be replaced.
bool names_a_descriptor(const std::string& path) {
    return path == "/dev/stdout" || path == "/dev/stderr" || path.starts_with("/dev/fd/") ||
           path.starts_with("/proc/self/fd/");
}

}  // namespace

struct FileSource::State {
    std::string name;
    Descriptor file;
    std::uint64_t start = 0;  // standard input may have been read from
    std::optional<std::uint64_t> size;
};

FileSource::FileSource(const std::string& path) : state_(std::make_unique<State>()) {
    State& s = *state_;
    s.name = path == "-" ? "standard input" : path;
    const int fd = path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
    struct stat status {};
    if (!s.file.adopt(fd) || fstat(fd, &status) != 0) fail_io("open", s.name);
    if (S_ISDIR(status.st_mode)) {
        errno = EISDIR;
        fail_io("open", s.name);
    }
    const off_t start = S_ISREG(status.st_mode) ? lseek(fd, 0, SEEK_CUR) : -1;
    if (start >= 0 && start <= status.st_size) {
        s.start = start;
        s.size = status.st_size - start;
    }
}

FileSource::~FileSource() = default;

std::size_t FileSource::read(MutableBytes into) {
    const int fd = state_->file.get();
    const ssize_t count = patiently(fd, POLLIN, [&] { return ::read(fd, into.data(), into.size()); });
    if (count < 0) fail_io("read", state_->name);
    return count;
}

std::optional<std::uint64_t> FileSource::size() const { return state_->size; }

std::size_t FileSource::read_at(std::uint64_t offset, MutableBytes into) const {
    const int fd = state_->file.get();
    std::size_t done = 0;
    while (done < into.size()) {
        const auto at = static_cast<off_t>(state_->start + offset + done);
        const ssize_t count = patiently(fd, POLLIN, [&] { return pread(fd, &into[done], into.size() - done, at); });
        if (count < 0) fail_io("read", state_->name);
        if (count == 0) break;
        done += count;
    }
    return done;
}

struct FileSink::State {
    std::string name;
    std::string target;     // empty when writing in place
    std::string temporary;  // empty while the file has no name
    bool overwrite = false;
    Descriptor file;

    ~State() {
        if (!temporary.empty()) unlink(temporary.c_str());
    }

    [[nodiscard]] std::string handle() const { return "/proc/self/fd/" + std::to_string(file.get()); }

    // A file with no name leaves nothing behind after a kill. Not every file system has them.
    void create(mode_t mode) {
        const std::string folder = folder_of(target);
        if (file.adopt(open(folder.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, mode))) {
            if (access(handle().c_str(), F_OK) == 0) return;
            file.close();
        }
        temporary = claim_temporary_name(folder, [&](const std::string& candidate) {
            return file.adopt(open(candidate.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode));
        });
        if (temporary.empty()) fail_io("create", name);
    }

    void give_temporary_name() {
        temporary = claim_temporary_name(folder_of(target), [&](const std::string& candidate) {
            return linkat(AT_FDCWD, handle().c_str(), AT_FDCWD, candidate.c_str(), AT_SYMLINK_FOLLOW) == 0;
        });
        if (temporary.empty()) fail_io("create", name);
    }

    [[nodiscard]] bool give_final_name() const {
        if (!overwrite) {
            if (renameat2(AT_FDCWD, temporary.c_str(), AT_FDCWD, target.c_str(), RENAME_NOREPLACE) == 0) return true;
            if (errno == EEXIST) return false;
            if (access(target.c_str(), F_OK) == 0) {  // NFS, for one, cannot refuse by itself
                errno = EEXIST;
                return false;
            }
        }
        return std::rename(temporary.c_str(), target.c_str()) == 0;
    }

    // Makes the new name durable, where the folder can be opened and its file system can sync one.
    void sync_folder() const {
        Descriptor folder;
        if (!folder.adopt(open(folder_of(target).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC))) return;
        if (fsync(folder.get()) != 0 && errno != EINVAL && errno != ENOTSUP) fail_io("sync the folder of", name);
    }
};

FileSink::FileSink(const std::string& path, const FileSinkOptions& options) : state_(std::make_unique<State>()) {
    State& s = *state_;
    s.name = path == "-" ? "standard output" : path;
    s.overwrite = options.overwrite;
    struct stat older {};
    const bool exists = path != "-" && stat(path.c_str(), &older) == 0;
    if (path == "-") {
        if (!s.file.adopt(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0))) fail_io("open", s.name);
    } else if (exists && (!S_ISREG(older.st_mode) || names_a_descriptor(path))) {
        const int append = S_ISREG(older.st_mode) ? O_APPEND : 0;
        if (!s.file.adopt(open(path.c_str(), O_WRONLY | O_CLOEXEC | O_NOCTTY | append))) fail_io("open", path);
    } else if (exists && !options.overwrite) {
        errno = EEXIST;
        fail_io("create", path);
    } else if (!exists && (errno != ENOENT || path.empty())) {
        fail_io("create", path);
    } else {
        s.target = follow_links(path);
        s.create(exists ? older.st_mode & 0777 : 0666);  // a private file's replacement is private too
    }
}

FileSink::~FileSink() = default;

void FileSink::write(ByteView bytes) {
    const int fd = state_->file.get();
    while (!bytes.empty()) {
        const ssize_t count = patiently(fd, POLLOUT, [&] { return ::write(fd, bytes.data(), bytes.size()); });
        if (count < 0) fail_io("write", state_->name);
        bytes = bytes.subspan(count);
    }
}

void FileSink::commit() {
    State& s = *state_;
    if (s.target.empty()) {
        if (!s.file.close()) fail_io("write", s.name);
        return;
    }
    if (fsync(s.file.get()) != 0 && errno != EINVAL) fail_io("write", s.name);
    if (s.temporary.empty()) s.give_temporary_name();
    if (!s.file.close()) fail_io("write", s.name);
    if (!s.give_final_name()) fail_io("create", s.name);
    s.temporary.clear();
    s.sync_folder();
}

int FileSink::descriptor() const { return state_->file.get(); }

}  // namespace ransack
