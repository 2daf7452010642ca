// FileSource and FileSink, over POSIX descriptors.
#include <fcntl.h>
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
#include "system/access.hpp"
#include "system/descriptors.hpp"

namespace ransack {
namespace {

using system::Descriptor;

using system::patiently;

// Leaves errno as it found it, for callers that report through it.
[[noreturn]] void fail_io(const char* action, const std::string& name) {
    const int cause = errno;
    const std::string message = "cannot " + (action + (' ' + name)) + ": " + std::generic_category().message(cause);
    errno = cause;
    throw Error(ErrorKind::io, message);
}

ssize_t sync(int fd) {
    return patiently(fd, POLLOUT, [&] { return fsync(fd); });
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

bool rename_unless_taken(const std::string& from, const std::string& to) {
    if (renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), RENAME_NOREPLACE) == 0) return true;
    if (errno == EEXIST) return false;
    if (access(to.c_str(), F_OK) != 0) return std::rename(from.c_str(), to.c_str()) == 0;
    errno = EEXIST;  // NFS, for one, cannot refuse by itself
    return false;
}

// Gives `path` a second name that nothing has yet, or moves it there where the file system has no hard links. Returns
// that name, or nothing with errno set.
std::string keep_aside(const std::string& path) {
    constexpr std::size_t kRoomForNumber = 12;
    const std::string stem = path.substr(0, path.rfind('/') + 1 + NAME_MAX - kRoomForNumber);
    for (unsigned number = 1;; ++number) {
        std::string name = stem + ".~" + std::to_string(number) + '~';
        if (link(path.c_str(), name.c_str()) == 0) return name;
        if (errno != EEXIST && rename_unless_taken(path, name)) return name;
        if (errno != EEXIST) return {};
    }
}

// Opening a FIFO waits for its other end. A descriptor that is ours cannot always be opened by name: it may be a
// socket, or another user's pipe.
int open_in_place(const std::string& path, int flags) {
    int fd = -1;
    do {
        fd = open(path.c_str(), flags | O_CLOEXEC | O_NOCTTY);
    } while (fd < 0 && errno == EINTR);
    const std::optional<int> ours = fd < 0 ? system::descriptor_named(path) : std::nullopt;
    return ours ? fcntl(*ours, F_DUPFD_CLOEXEC, 0) : fd;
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
    const int fd = path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open_in_place(path, O_RDONLY);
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
    pid_t process = getpid();
    Descriptor file;

    ~State() {
        if (process == getpid()) discard();  // the child of a fork leaves its parent's file alone
    }

    void discard() {
        if (!temporary.empty()) unlink(std::exchange(temporary, {}).c_str());
        file.close();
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

    // Only a first file can show what the umask and the folder make of a mode. If that is too much, someone may have
    // opened it already, so it is dropped while it is empty.
    void create_within(const system::Privacy& privacy) {
        std::optional<system::Access> wanted = system::Access::of(target);
        if (wanted) {
            wanted = privacy.for_replacement(*wanted);
        } else {
            create(privacy.ceiling(DEFFILEMODE));
            const std::optional<system::Access> created = system::Access::of(file.get());
            if (created) wanted = privacy.for_new(*created);
            if (!wanted || wanted == created) return;
            discard();
        }
        create(S_IRUSR | S_IWUSR);
        system::grant(file.get(), *wanted);
    }

    void give_temporary_name() {
        temporary = claim_temporary_name(folder_of(target), [&](const std::string& candidate) {
            return linkat(AT_FDCWD, handle().c_str(), AT_FDCWD, candidate.c_str(), AT_SYMLINK_FOLLOW) == 0;
        });
        if (temporary.empty()) fail_io("create", name);
    }

    // Returns where the older file went.
    std::string commit(bool keep_older) {
        if (process != getpid()) throw Error(ErrorKind::invalid_argument, name + " belongs to the parent process");
        if (!target.empty()) {
            if (sync(file.get()) != 0 && errno != EINVAL) fail_io("write", name);
            if (temporary.empty()) give_temporary_name();
        }
        if (!file.close()) fail_io("write", name);
        if (target.empty()) return {};
        keep_older = keep_older && overwrite && access(target.c_str(), F_OK) == 0;
        std::string kept = keep_older ? keep_aside(target) : "";
        if (keep_older && kept.empty()) fail_io("keep the older", name);
        if (overwrite ? std::rename(temporary.c_str(), target.c_str()) != 0 : !rename_unless_taken(temporary, target)) {
            fail_io("create", name + (kept.empty() ? "" : " (the older file is " + kept + ')'));
        }
        temporary.clear();
        sync_folder();
        return kept;
    }

    // Makes the new name durable, where the folder can be opened and its file system can sync one.
    void sync_folder() const {
        Descriptor folder;
        if (!folder.adopt(open(folder_of(target).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC))) return;
        if (sync(folder.get()) != 0 && errno != EINVAL && errno != ENOTSUP) fail_io("sync the folder of", name);
    }
};

FileSink::FileSink(const std::string& path, const FileSinkOptions& options) : FileSink(path, options, {}) {}

FileSink::FileSink(const std::string& path, const FileSinkOptions& options, const std::vector<std::string>& inputs)
    : state_(std::make_unique<State>()) {
    State& s = *state_;
    s.name = path == "-" ? "standard output" : path;
    s.overwrite = options.overwrite;
    struct stat older {};
    const bool exists = path != "-" && stat(path.c_str(), &older) == 0;
    if (path == "-") {
        if (!s.file.adopt(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0))) fail_io("open", s.name);
    } else if (exists && (!S_ISREG(older.st_mode) || system::descriptor_named(path))) {
        // /dev/stdout and its kin lead to a file that is already open, perhaps for appending, and must not be replaced.
        const int append = S_ISREG(older.st_mode) ? O_APPEND : 0;
        if (!s.file.adopt(open_in_place(path, O_WRONLY | append))) fail_io("open", path);
    } else if (exists && !options.overwrite) {
        errno = EEXIST;
        fail_io("create", path);
    } else if (!exists && (errno != ENOENT || path.empty())) {
        fail_io("create", path);
    } else {
        s.target = follow_links(path);
        s.create_within(system::Privacy(inputs));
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

void FileSink::commit() { state_->commit(false); }

std::string FileSink::commit_keeping_older() { return state_->commit(true); }

int FileSink::descriptor() const { return state_->file.get(); }

}  // namespace ransack
