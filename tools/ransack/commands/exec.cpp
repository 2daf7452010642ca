#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdlib>

#include "plugin/files/file_error.hpp"
#include "plugin/files/portable.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/program.hpp"
#include "tools/ransack/usage/options.hpp"

#ifndef RANSACK_LIBDIR_FROM_BINDIR
#define RANSACK_LIBDIR_FROM_BINDIR "../lib"
#endif

namespace ransack::cli {
namespace {

constexpr const char* kCodecPlugin = "/libransack-htscodecs.so";
constexpr const char* kFieldsLibrary = "/libransack-fields.so";
constexpr const char* kHfileFolder = "/htslib";
constexpr const char* kHfilePlugin = "/htslib/hfile_ransack.so";

std::optional<std::string> real_path(const std::string& path) {
    std::array<char, PATH_MAX> resolved{};
    return realpath(path.c_str(), resolved.data()) != nullptr ? std::optional<std::string>(resolved.data())
                                                              : std::nullopt;
}

// Relative to this executable, so that a build tree and an installation both work wherever they are moved.
std::string library_folder() {
    if (is_portable()) {
        throw Error(ErrorKind::unsupported,
                    "the portable ransack has no plugins for exec to load; pipe ransack decompress -u to the program");
    }
    const auto self = real_path("/proc/self/exe");
    if (!self) alignment::fail_system("find", "ransack's own executable");
    const std::string bin = self->substr(0, self->rfind('/') + 1);
    for (const char* relative : {RANSACK_LIBDIR_FROM_BINDIR, "../lib"}) {
        const auto folder = real_path(bin + relative);
        if (folder && real_path(*folder + kCodecPlugin) && real_path(*folder + kHfilePlugin)) return *folder;
    }
    const std::string expected = bin + RANSACK_LIBDIR_FROM_BINDIR;
    throw Error(ErrorKind::io,
                "cannot find the plugins " + expected + kCodecPlugin + " and " + expected + kHfilePlugin);
}

// LD_PRELOAD and HTS_PATH have no quoting. A folder whose name they would split is held open across the exec, and named
// by its descriptor.
std::string without_separators(const std::string& folder) {
    if (folder.find_first_of(": \t$") == std::string::npos) return folder;
    constexpr int kAboveShellRedirections = 100;
    const int opened = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    const int kept = opened < 0 ? -1 : fcntl(opened, F_DUPFD, kAboveShellRedirections);
    if (kept < 0) alignment::fail_system("open", folder);
    return "/proc/" + std::to_string(getpid()) + "/fd/" + std::to_string(kept);
}

std::string variable(const char* name) {
    const char* value = std::getenv(name);
    return value != nullptr ? value : "";
}

int run(const Arguments& arguments) {
    const std::string& program = arguments.operands[0];
    const std::string folder = without_separators(library_folder());
    if (const auto obstacle = arguments.quiet ? std::nullopt : plugin_obstacle(program)) {
        report("warning: " + program + " cannot take the codec plugin: " + *obstacle +
               ". The plugin needs a shared htslib built --with-external-htscodecs.");
    }

    // What the user preloads stays first, as a sanitizer's runtime must. An empty entry in HTS_PATH stands for htslib's
    // own folder, which keeps its other schemes working.
    std::string preloaded = variable("LD_PRELOAD");
    preloaded += (preloaded.empty() ? "" : ":") + folder + kCodecPlugin;
    if (access((folder + kFieldsLibrary).c_str(), R_OK) == 0) preloaded += ":" + folder + kFieldsLibrary;
    setenv("LD_PRELOAD", preloaded.c_str(), 1);
    setenv("HTS_PATH", (folder + kHfileFolder + ":" + variable("HTS_PATH")).c_str(), 1);

    std::vector<std::string> words = arguments.operands;
    std::vector<char*> pointers(words.size() + 1);
    for (std::size_t i = 0; i < words.size(); ++i) pointers[i] = words[i].data();
    execvp(pointers[0], pointers.data());
    alignment::fail_system("run", program);
}

}  // namespace

Command exec_command() {
    return {
        "exec",
        "run samtools or another htslib program with both plugins",
        {"PROGRAM", "[ARG...]"},
        {"Runs PROGRAM, and whatever it starts, with both plugins active: CRAM's rANS codecs are Ransack's, and "
         "ransack:NAME.rsk works wherever a BAM file does. A program that tells htslib which fields it needs, as "
         "samtools flagstat and depth do, decodes only those. The exit status is PROGRAM's.",
         "The codec plugin needs an htslib that links htscodecs as a shared library, as Debian's and Ubuntu's do; "
         "other builds need --with-external-htscodecs. If PROGRAM cannot take it, exec says so and runs it all the "
         "same."},
        {quiet_option()},
        {{"Write CRAM on Ransack's codecs", "ransack exec -- samtools view -C -T ref.fa -o fast.cram sample.bam"},
         {"Read an archive with samtools", "ransack exec -- samtools depth -r chr1 ransack:sample.rsk"}},
        run,
        true,
    };
}

}  // namespace ransack::cli
