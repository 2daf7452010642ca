#include "tools/ransack/program.hpp"

#include <elf.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstdlib>

#include "plugin/files/text.hpp"
#include "ransack/error.hpp"
#include "ransack/io.hpp"

namespace ransack::cli {
namespace {

std::string find_on_path(const std::string& name) {
    if (name.find('/') != std::string::npos) return name;
    const char* variable = std::getenv("PATH");
    for (std::string_view folders = variable != nullptr ? variable : "/bin:/usr/bin"; !folders.empty();) {
        const std::string folder(alignment::take_until(folders, ':'));
        std::string path = (folder.empty() ? "." : folder) + "/" + name;
        struct stat status {};
        if (stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode) && access(path.c_str(), X_OK) == 0) return path;
    }
    return {};
}

template <class T>
bool read_struct(const Source& file, std::uint64_t offset, T& value) {
    return file.read_at(offset, {reinterpret_cast<std::uint8_t*>(&value), sizeof value}) == sizeof value;
}

// The dynamic loader that a 64-bit ELF file names: empty if it is static, and nothing if it is no such file.
std::optional<std::string> loader_of(const std::string& path) {
    const FileSource file(path);
    Elf64_Ehdr header{};
    if (!read_struct(file, 0, header) || !std::equal(header.e_ident, header.e_ident + SELFMAG, ELFMAG) ||
        header.e_ident[EI_CLASS] != ELFCLASS64) {
        return std::nullopt;
    }
    for (std::size_t i = 0; i < header.e_phnum; ++i) {
        Elf64_Phdr segment{};
        if (!read_struct(file, header.e_phoff + i * header.e_phentsize, segment)) return std::nullopt;
        if (segment.p_type != PT_INTERP) continue;
        std::array<std::uint8_t, PATH_MAX + 1> name{};
        file.read_at(segment.p_offset, MutableBytes(name).first(std::min<std::size_t>(segment.p_filesz, PATH_MAX)));
        return reinterpret_cast<const char*>(name.data());
    }
    return "";
}

// What the loader would load, as ldd prints it; nothing if it will not say.
std::optional<std::string> libraries_of(std::string loader, std::string path) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) return std::nullopt;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
    std::string flag = "--list";
    const std::array<char*, 4> words = {loader.data(), flag.data(), path.data(), nullptr};
    pid_t child = 0;
    const bool started = posix_spawn(&child, loader.c_str(), &actions, nullptr, words.data(), environ) == 0;
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    std::string list;
    std::array<char, 4096> piece{};
    for (ssize_t count = 0; (count = read(ends[0], piece.data(), piece.size())) > 0;) list.append(piece.data(), count);
    close(ends[0]);
    int status = 1;
    if (started) waitpid(child, &status, 0);
    return status == 0 ? std::optional(list) : std::nullopt;
}

}  // namespace

std::optional<std::string> plugin_obstacle(const std::string& name) {
    // The loader resolves $ORIGIN from the path that it is given, so links must be followed first.
    std::array<char, PATH_MAX> path{};
    struct stat status {};
    if (realpath(find_on_path(name).c_str(), path.data()) == nullptr || stat(path.data(), &status) != 0 ||
        !S_ISREG(status.st_mode) || access(path.data(), R_OK | X_OK) != 0) {
        return std::nullopt;
    }
    const auto loader = loader_of(path.data());
    if (!loader) return std::nullopt;
    if (loader->empty()) return "it is statically linked";
    if (((status.st_mode & S_ISUID) != 0 && status.st_uid != getuid()) ||
        ((status.st_mode & S_ISGID) != 0 && status.st_gid != getgid())) {
        return "it is set-user-ID or set-group-ID, so nothing can be preloaded";
    }
    const auto libraries = libraries_of(*loader, path.data());
    if (!libraries || libraries->find("libhtscodecs.so") != std::string::npos) return std::nullopt;
    if (libraries->find("libhts.so") != std::string::npos) return "its htslib has htscodecs built in";
    return "it does not link htscodecs, though a program or module that it loads may";
}

}  // namespace ransack::cli
