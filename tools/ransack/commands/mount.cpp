#include "plugin/mount/mount.hpp"

#include <csignal>

#include "plugin/files/file_error.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/sharing.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

std::string checked_mount_point(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) {
        if (errno != ENOTCONN) alignment::fail_system("mount on", path);
        throw Error(ErrorKind::io, path + " is still mounted, by a process that was killed: `fusermount3 -u` frees it");
    }
    if (!S_ISDIR(status.st_mode)) throw Error(ErrorKind::invalid_argument, path + " is not a folder");
    return folder::real_path(path);
}

int run(const Arguments& arguments) {
    const std::string& named = arguments.operands[1];
    const std::string mount_point = checked_mount_point(named);
    const auto catalog = open_catalog(arguments, {.avoid = mount_point});
    allow_many_files();

    // libfuse leaves alone a signal that is ignored, as a script's background job finds this one.
    std::signal(SIGINT, SIG_DFL);
    try {
        mount::run(*catalog, mount_point, [&] { remark(arguments, "mounted on " + named + "; Ctrl-C unmounts it"); });
    } catch (const Error& error) {
        if (error.kind() != ErrorKind::unsupported) throw;
        throw Error(error.kind(), std::string("FUSE is not available here (") + error.what() +
                                      "); `ransack serve` shows the same files over HTTP, and needs no privileges");
    }
    return kExitDone;
}

}  // namespace

Command mount_command() {
    return {
        "mount",
        "show archives as BAM files in a folder, for any program",
        {"SOURCE", "MOUNTPOINT"},
        {"SOURCE is an archive or its URL, or a folder of archives with its subfolders. In the folder MOUNTPOINT, "
         "x.rsk and x.bam.rsk "
         "appear as x.bam, x.bam.bai and x.bam.csi, read-only and for you alone. Only what a program reads is decoded.",
         "It stays in the foreground until it is interrupted, or unmounted with fusermount3 -u. It needs FUSE 3, but "
         "not root. Where FUSE is not allowed, use serve."},
        {fasta_option(), cache_option(), threads_option(), quiet_option()},
        {{"Show a folder of archives in the folder bams", "ransack mount archives bams"}},
        run,
    };
}

}  // namespace ransack::cli
