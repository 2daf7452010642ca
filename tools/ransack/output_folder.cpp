#include "tools/ransack/output_folder.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>

#include "plugin/files/file_error.hpp"
#include "system/access.hpp"

namespace ransack::cli {
namespace {

// With its slash; empty for the working folder.
std::string parent_of(const std::string& path) { return path.substr(0, path.rfind('/') + 1); }

}  // namespace

OutputFolder::OutputFolder(std::string path, const std::vector<std::string>& inputs) : path_(std::move(path)) {
    while (path_.size() > 1 && path_.back() == '/') path_.pop_back();
    struct stat status {};
    if (stat(path_.c_str(), &status) == 0) {
        if (S_ISDIR(status.st_mode)) return;
        throw alignment::FileError(path_, ErrorKind::io, "this exists and is not a folder");
    }
    const system::Privacy privacy(inputs);
    // Not mkdtemp, whose folders are private whatever the umask says.
    for (unsigned serial = 0; temporary_.empty(); ++serial) {
        const std::string name =
            parent_of(path_) + ".ransack-" + std::to_string(getpid()) + "-" + std::to_string(serial) + ".split";
        if (mkdir(name.c_str(), privacy.ceiling(ACCESSPERMS)) == 0) {
            temporary_ = name;
        } else if (errno != EEXIST) {
            alignment::fail_system("create", path_);
        }
    }
    const int folder = open(temporary_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) return;
    if (const auto created = system::Access::of(folder)) system::grant(folder, privacy.for_new(*created));
    close(folder);
}

OutputFolder::~OutputFolder() {
    if (temporary_.empty()) return;
    for (const std::string& file : files_) unlink(file.c_str());
    rmdir(temporary_.c_str());
}

std::string OutputFolder::add(const std::string& name) {
    return files_.emplace_back((temporary_.empty() ? path_ : temporary_) + "/" + name);
}

void OutputFolder::commit() {
    if (temporary_.empty()) return;
    if (std::rename(temporary_.c_str(), path_.c_str()) != 0) alignment::fail_system("create", path_);
    temporary_.clear();
    const int parent = open((parent_of(path_) + ".").c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (parent < 0) return;
    fsync(parent);  // not every file system can; the files and their own folder are synced already
    close(parent);
}

}  // namespace ransack::cli
