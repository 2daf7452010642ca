#include "plugin/files/hts_file.hpp"

#include <htslib/hfile.h>
#include <htslib/hts_log.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <utility>

#include "plugin/files/hfile_backend.hpp"
#include "plugin/files/text.hpp"

namespace ransack::alignment {
namespace {

std::mutex log_mutex;
HtsLog log_lines;

// Takes whole lines. Our codec plugin's counts and the C++ library's last words pass through.
ssize_t keep_log(void*, const char* text, std::size_t size) noexcept {
    constexpr std::size_t kMostKept = 2000;
    const std::string_view line(text, size);
    if (line.starts_with("ransack") || line.starts_with("terminate")) {
        return std::max<ssize_t>(0, write(STDERR_FILENO, text, size));
    }
    const std::lock_guard lock(log_mutex);
    if (line.starts_with("[W::")) {
        if (log_lines.warnings.size() > 2 * kMostKept) log_lines.warnings.erase(0, kMostKept);
        log_lines.warnings.append(line);
    } else if (log_lines.errors.size() < kMostKept) {
        log_lines.errors.append(line);
    }
    return static_cast<ssize_t>(size);
}

std::string in_one_line(std::string_view lines) {
    std::string joined;
    while (!lines.empty()) {
        std::string_view line = take_until(lines, '\n');
        if (line.starts_with('[')) line.remove_prefix(std::min(line.size(), line.find(']') + 2));  // its function
        if (line.empty() || joined.find(line) != std::string::npos) continue;
        joined.append(joined.empty() ? "" : "; ").append(line);
    }
    return joined;
}

struct Stream {
    hFILE base;
    HtsFile::Channel* channel;
};

// No exception may cross htslib: it waits in the channel.
template <class Work>
auto guarded(hFILE* file, Work work) noexcept -> decltype(work(std::declval<HtsFile::Channel&>())) {
    HtsFile::Channel& channel = *reinterpret_cast<Stream*>(file)->channel;
    try {
        return work(channel);
    } catch (...) {
        if (!channel.error) channel.error = std::current_exception();
        errno = EIO;
        return -1;
    }
}

ssize_t read_stream(hFILE* file, void* buffer, std::size_t size) {
    return guarded(file, [&](HtsFile::Channel& channel) -> ssize_t {
        if (size == 0) return 0;
        const MutableBytes into(static_cast<std::uint8_t*>(buffer), size);
        Source& source = *channel.source;
        const std::size_t count = source.size() ? source.read_at(channel.position, into) : source.read(into);
        channel.position += count;
        return static_cast<ssize_t>(count);
    });
}

ssize_t write_stream(hFILE* file, const void* buffer, std::size_t size) {
    return guarded(file, [&](HtsFile::Channel& channel) {
        if (channel.sink != nullptr) channel.sink->write({static_cast<const std::uint8_t*>(buffer), size});
        return static_cast<ssize_t>(size);
    });
}

off_t seek_stream(hFILE* file, off_t offset, int whence) {
    return guarded(file, [&](HtsFile::Channel& channel) -> off_t {
        const auto size = channel.source != nullptr ? channel.source->size() : std::nullopt;
        if (whence != SEEK_SET) offset += static_cast<off_t>(whence == SEEK_END ? size.value_or(0) : channel.position);
        if (!size || offset < 0) {
            errno = size ? EINVAL : ESPIPE;
            return -1;
        }
        channel.position = offset;
        return offset;
    });
}

constexpr hFILE_backend kBackend = {read_stream, write_stream, seek_stream, nullptr, [](hFILE*) { return 0; }};

// Where htslib keeps the references that it has fetched before.
std::string reference_cache() {
    const char* cache = std::getenv("XDG_CACHE_HOME");
    const char* home = std::getenv("HOME");
    const std::string folder = cache != nullptr ? cache : home != nullptr ? home + std::string("/.cache") : "";
    const bool plain = folder.starts_with('/') && folder.find_first_of(":%") == std::string::npos;
    return (plain ? folder : "/dev/null") + "/hts-ref/%2s/%2s/%s";
}

}  // namespace

void take_charge_of_htslib() {
    const char* path = std::getenv("REF_PATH");
    if (path == nullptr || *path == 0) setenv("REF_PATH", reference_cache().c_str(), 1);

    // htslib has no hook for its log: it prints to the stream `stderr`, which the C library lets us replace.
    hts_set_log_level(HTS_LOG_WARNING);
    if (std::FILE* log = fopencookie(nullptr, "w", {nullptr, keep_log, nullptr, nullptr})) {
        setvbuf(log, nullptr, _IOLBF, BUFSIZ);
        stderr = log;
    }
}

HtsLog take_htslib_log() {
    const std::lock_guard lock(log_mutex);
    const HtsLog log = std::exchange(log_lines, {});
    return {in_one_line(log.errors), in_one_line(log.warnings)};
}

std::string local_path(const std::string& path) { return path.starts_with('/') ? path : "./" + path; }

HtsFile::HtsFile(Source& source, unsigned threads) : channel_{&source} { open("r", threads); }

HtsFile::HtsFile(Sink& sink, const std::string& format, unsigned threads) : channel_{nullptr, &sink} {
    open(("w" + format).c_str(), threads);
}

void HtsFile::open(const char* mode, unsigned threads) {
    constexpr std::size_t kBufferBytes = std::size_t{128} << 10;
    stream_ = hfile_init(sizeof(Stream), mode, kBufferBytes);
    if (stream_ == nullptr) throw std::bad_alloc();
    stream_->backend = &kBackend;
    reinterpret_cast<Stream*>(stream_)->channel = &channel_;
    file_ = hts_hopen(stream_, "-", mode);
    if (file_ == nullptr) {
        hclose_abruptly(stream_);
        fail("the header is damaged or cut short");
    }
    if (threads > 0) hts_set_threads(file_, static_cast<int>(threads));  // without them it is only slower
}

HtsFile::~HtsFile() {
    channel_.sink = nullptr;
    if (file_ != nullptr) hts_close(file_);
}

void HtsFile::use_reference(const std::string& path) {
    if (hts_set_opt(file_, CRAM_OPT_REFERENCE, local_path(path).c_str()) != 0) fail("cannot use the reference " + path);
}

void HtsFile::close() {
    if (hts_close(std::exchange(file_, nullptr)) != 0) fail("htslib cannot finish the file");
    rethrow_own_error();
}

bool HtsFile::exhausted() const {
    char next = 0;
    return hpeek(stream_, &next, 1) == 0;
}

void HtsFile::rethrow_own_error() const {
    if (channel_.error) std::rethrow_exception(channel_.error);
}

void HtsFile::fail(const std::string& cause) const {
    rethrow_own_error();
    const std::string account = take_htslib_errors();
    throw Error(channel_.source != nullptr ? ErrorKind::corrupt : ErrorKind::unsupported,
                cause + (account.empty() ? "" : " (htslib: " + account + ")"));
}

}  // namespace ransack::alignment
