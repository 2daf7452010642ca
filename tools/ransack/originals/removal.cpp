#include "tools/ransack/originals/removal.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>
#include <tuple>

#include "plugin/files/file_error.hpp"
#include "system/descriptors.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

// A program can set a file's mtime back, but not its ctime.
auto stamp(const struct stat& file) {
    return std::tuple(file.st_dev, file.st_ino, file.st_size, file.st_mtim.tv_sec, file.st_mtim.tv_nsec,
                      file.st_ctim.tv_sec, file.st_ctim.tv_nsec);
}

void require_unchanged(const std::string& path, const struct stat& before) {
    struct stat now {};
    if (stat(path.c_str(), &now) != 0) fail_system("find", path);
    if (stamp(now) != stamp(before)) throw FileError(path, ErrorKind::io, "it has changed meanwhile");
}

// Puts a file and its name on the disk, and has the system forget its copy in memory.
struct stat settle(const std::string& path) {
    system::Descriptor file;
    struct stat status {};
    if (!file.adopt(open(path.c_str(), O_RDONLY | O_CLOEXEC))) fail_system("open", path);
    if (fsync(file.get()) != 0 || fstat(file.get(), &status) != 0) fail_system("sync", path);
    posix_fadvise(file.get(), 0, 0, POSIX_FADV_DONTNEED);

    std::error_code unknown;
    const std::string parent = std::filesystem::canonical(path, unknown).parent_path();
    system::Descriptor folder;
    if (!folder.adopt(open(parent.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)) ||
        (fsync(folder.get()) != 0 && errno != EINVAL && errno != ENOTSUP)) {
        fail_system("sync the folder of", path);
    }
    return status;
}

}  // namespace

Option remove_option(std::string help) { return {0, "rm", &Arguments::remove, "", std::move(help)}; }

Removal::Removal(std::string original, std::string archive)
    : original_(std::move(original)), archive_(std::move(archive)) {
    for (const std::string& name : {original_, archive_}) require_local(name, "--rm");
    if (is_stream(original_)) throw UsageError("--rm is for files: a pipe cannot be read again, or removed");
    if (is_stream(archive_)) throw UsageError("--rm needs the archive in a file: a pipe cannot be read back");
    if (lstat(original_.c_str(), &before_) != 0) fail_system("open", original_);
    if (S_ISLNK(before_.st_mode)) {
        throw FileError(original_, ErrorKind::invalid_argument,
                        "this is a symbolic link, and --rm would free nothing; name the file itself");
    }
    struct stat older {};
    const bool archive_fits = stat(archive_.c_str(), &older) != 0 || S_ISREG(older.st_mode);
    if (!S_ISREG(before_.st_mode) || !archive_fits) {
        throw FileError(archive_fits ? original_ : archive_, ErrorKind::invalid_argument,
                        "--rm needs a regular file here, not a pipe, a device or a folder");
    }
}

Checked Removal::run(const Arguments& arguments) const {
    try {
        Checked checked = check(arguments);
        if (unlink(original_.c_str()) != 0) fail_system("remove", original_);
        return checked;
    } catch (const Error& error) {
        throw Error(error.kind(), error.what() + ("; " + original_ + " is kept"));
    }
}

Checked Removal::check(const Arguments& arguments) const {
    require_unchanged(original_, before_);
    const struct stat settled = settle(archive_);
    if (settled.st_dev == before_.st_dev && settled.st_ino == before_.st_ino) {
        throw FileError(archive_, ErrorKind::invalid_argument, "this is the original itself");
    }
    InputFile archive(archive_);
    require_format(archive, {Format::archive}, "a Ransack archive");
    InputFile original(original_);
    Checked checked = check_archive(archive, {&original, true}, arguments);
    require_unchanged(archive_, settled);
    require_unchanged(original_, before_);
    return checked;
}

}  // namespace ransack::cli
