#include "plugin/hfile/destination.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <htslib/hts_log.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <vector>

#include "plugin/files/file_error.hpp"
#include "plugin/files/files.hpp"
#include "plugin/files/sources.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/detect.hpp"
#include "system/access.hpp"
#include "system/descriptors.hpp"

namespace ransack::hfile {
namespace {

using namespace alignment;

bool wants_older_kept() {
    const char* chosen = std::getenv("RANSACK_KEEP_OLDER");
    const std::string_view value = chosen != nullptr ? chosen : "";
    if (value.empty() || value == "0" || value == "1") return value != "0";
    throw Error(ErrorKind::invalid_argument, "RANSACK_KEEP_OLDER is 0 or 1");
}

// By its first bytes, which are read without moving its position. Any gzip file may.
bool may_hold_alignments(int descriptor) {
    std::array<std::uint8_t, kDetectBytes> front{};
    const ssize_t count = pread(descriptor, front.data(), front.size(), 0);
    if (count <= 0) return false;
    const Detected found = detect(ByteView(front).first(count));
    if (found.format != Format::sam) return found.format != Format::other;
    return as_text(ByteView(front).first(count)).find('\t') != std::string_view::npos;
}

std::vector<std::string> open_inputs() {
    const std::string folder = "/proc/self/fd/";
    std::vector<std::string> inputs;
    const std::unique_ptr<DIR, int (*)(DIR*)> listing(opendir(folder.c_str()), closedir);
    while (const dirent* entry = listing ? readdir(listing.get()) : nullptr) {
        const int descriptor = system::descriptor_named(folder + entry->d_name).value_or(-1);
        struct stat status {};
        if (fstat(descriptor, &status) != 0 || !S_ISREG(status.st_mode)) continue;
        if ((fcntl(descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY || !may_hold_alignments(descriptor)) continue;
        inputs.push_back(folder + entry->d_name);
    }
    return inputs;
}

// `samtools cat` opens its output first. These are told by name: to open and close one would drop the host's locks.
std::vector<std::string> open_and_named_inputs() {
    constexpr std::string_view kScheme = "ransack:";
    constexpr std::size_t kLongestCommand = std::size_t{8} << 20;
    constexpr std::string_view kExtensions[] = {".bam", ".cram", ".sam", ".sam.gz", ".rsk"};
    std::vector<std::string> inputs = open_inputs();
    const std::string command_file = "/proc/self/cmdline";
    if (access(command_file.c_str(), R_OK) != 0) return inputs;
    FileSource source(command_file);
    Buffer command;
    append_from(source, kLongestCommand, command);
    for (std::string_view rest = as_text(command.view()); !rest.empty();) {
        std::string_view word = take_until(rest, '\0');
        if (word.starts_with(kScheme)) word.remove_prefix(kScheme.size());
        const auto ends_it = [&](std::string_view extension) { return word.ends_with(extension); };
        if (std::ranges::any_of(kExtensions, ends_it)) inputs.emplace_back(word);
    }
    return inputs;
}

// Also for root, who has not said -f.
const std::string& unless_write_protected(const std::string& path) {
    refuse_write_protected(path);
    struct stat status {};
    const bool regular = path != "-" && stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode);
    if (!regular || (status.st_mode & 0222) != 0 || system::descriptor_named(path)) return path;
    errno = EACCES;
    fail_system("replace the write-protected", path);
}

// A file that cannot be read may be anything.
bool is_worth_keeping(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return false;
    const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) return true;
    constexpr off_t kTrifle = 4096;  // anything longer may be an archive whose start is damaged
    const bool worth = status.st_size > kTrifle || may_hold_alignments(descriptor);
    close(descriptor);
    return worth;
}

}  // namespace

Destination::Destination(const std::string& path, bool overwrite)
    : path_(path),
      keep_older_(wants_older_kept()),
      sink_(overwrite ? unless_write_protected(path) : path, {.overwrite = overwrite}, open_and_named_inputs()) {}

void Destination::expect(std::size_t bytes) {
    constexpr std::size_t kBytesBetweenLooks = std::size_t{16} << 20;
    if (bytes >= bytes_until_look_) {
        follow_inputs();
        bytes_until_look_ = kBytesBetweenLooks;
    } else {
        bytes_until_look_ -= bytes;
    }
}

// What is written in place is the user's own.
void Destination::follow_inputs() {
    if (path_ == "-" || system::descriptor_named(path_)) return;
    const auto now = system::Access::of(sink_.descriptor());
    if (!now || (now->mode & ~S_IRWXU) == 0) return;
    system::grant(sink_.descriptor(), system::Privacy(open_inputs()).for_replacement(*now));
}

void Destination::commit() {
    follow_inputs();
    if (!keep_older_ || !is_worth_keeping(path_)) return sink_.commit();
    const std::string kept = sink_.commit_keeping_older();
    if (kept.empty()) return;
    hts_log(HTS_LOG_WARNING, "ransack", "the older %s is kept as %s (RANSACK_KEEP_OLDER=0 turns this off)",
            printable(path_).c_str(), printable(kept).c_str());
}

}  // namespace ransack::hfile
