// The "ransack:" scheme: its URLs, and its streams behind htslib's C interface.
#include <dlfcn.h>
#include <htslib/hts_log.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <mutex>
#include <new>
#include <string_view>

#include "plugin/files/remote.hpp"
#include "plugin/hfile/names.hpp"
#include "plugin/hfile/needs.hpp"
#include "plugin/hfile/plugin_api.hpp"
#include "plugin/hfile/spills.hpp"
#include "plugin/hfile/stream.hpp"
#include "ransack/error.hpp"
#include "ransack/hts.h"

namespace ransack::hfile {
namespace {

bool is_regular_file(const std::string& path) {
    struct stat status {};
    return path != "-" && stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode);
}

// A host has its own threads, and may open thousands of files: so no workers, unless the user asks.
unsigned threads_wanted() {
    const char* text = std::getenv("RANSACK_THREADS");
    if (text == nullptr || *text == '\0') return 1;
    unsigned threads = 0;
    const auto [end, error] = std::from_chars(text, text + std::strlen(text), threads);
    if (error != std::errc() || *end != '\0')
        throw Error(ErrorKind::invalid_argument, "RANSACK_THREADS is not a number");
    return threads;
}

// Without the credentials of a URL.
std::string shown(std::string_view url) {
    return std::string(url.substr(0, url.find(':') + 1)) + alignment::shown_name(path_of(url));
}

// Logs the exception in flight, and returns an errno value for it.
int report(const char* url) noexcept {
    const int cause = errno;
    try {
        try {
            throw;
        } catch (const Error& error) {
            const std::string doubt = alignment::doubt_about(path_of(url), error.kind());
            hts_log(HTS_LOG_ERROR, "ransack", "%s: %s%s", shown(url).c_str(), error.what(), doubt.c_str());
            if (error.kind() == ErrorKind::invalid_argument) return EINVAL;
            return error.kind() == ErrorKind::io && cause != 0 ? cause : EIO;
        }
    } catch (const std::bad_alloc&) {
        hts_log(HTS_LOG_ERROR, "ransack", "out of memory");
        return ENOMEM;
    } catch (const std::exception& error) {
        hts_log(HTS_LOG_ERROR, "ransack", "%s", error.what());
        return EIO;
    }
}

// Some programs, bcftools mpileup among them, take a failed read for the end of the file and exit 0 with part of a
// result. So a program that has merely had the plugin loaded into it is not left to succeed after a failure. Python
// raises an exception, and a program that registers the scheme itself knows to check.
bool host_is_unaware = false;

void deny_success() {
    static std::atomic<pid_t> failed;  // a child does not answer for its parent
    failed = getpid();
    static const int once = on_exit(
        [](int status, void*) {
            if (status != 0 || failed != getpid()) return;
            std::fflush(nullptr);
            _exit(EXIT_FAILURE);
        },
        nullptr);
    static_cast<void>(once);
}

struct Session {
    std::string url;
    std::unique_ptr<Stream> stream;
    std::uint64_t position = 0;
    int error = 0;  // once set, every call fails, so that a host cannot read on past damage or keep a partial file
};

// htslib allocates and frees it, and runs no constructor.
struct File {
    hFILE base;
    Session* session;
};

template <class Work>
ssize_t guarded(hFILE* file, Work work) {
    Session& session = *reinterpret_cast<File*>(file)->session;
    try {
        errno = 0;
        if (session.error == 0) return work(session);
    } catch (const std::exception&) {
        session.error = report(session.url.c_str());
        if (host_is_unaware) deny_success();
    }
    errno = session.error;
    return -1;
}

ssize_t read_file(hFILE* file, void* into, std::size_t count) {
    return guarded(file, [&](Session& session) {
        const std::size_t got = session.stream->read(session.position, {static_cast<std::uint8_t*>(into), count});
        session.position += got;
        return static_cast<ssize_t>(got);
    });
}

ssize_t write_file(hFILE* file, const void* from, std::size_t count) {
    return guarded(file, [&](Session& session) {
        session.stream->write({static_cast<const std::uint8_t*>(from), count});
        return static_cast<ssize_t>(count);
    });
}

off_t seek_file(hFILE* file, off_t offset, int whence) {
    return guarded(file, [&](Session& session) -> ssize_t {
        const std::optional<std::uint64_t> size = session.stream->size();
        const std::uint64_t base = whence == SEEK_SET ? 0 : (whence == SEEK_CUR ? session.position : size.value_or(0));
        const auto target = static_cast<off_t>(base + offset);
        if (!size || target < 0) {
            errno = size ? EINVAL : ESPIPE;
            return -1;
        }
        session.position = target;
        return target;
    });
}

int flush_file(hFILE* file) {
    return static_cast<int>(guarded(file, [](Session&) { return ssize_t{0}; }));
}

int close_file(hFILE* file) {
    const ssize_t result = guarded(file, [](Session& session) {
        session.stream->close();
        return ssize_t{0};
    });
    const int cause = errno;
    delete reinterpret_cast<File*>(file)->session;
    errno = cause;
    return static_cast<int>(result);
}

constexpr hFILE_backend kBackend = {read_file, write_file, seek_file, flush_file, close_file};

Needs* needs_of(hFILE* file) {
    return file->backend == &kBackend ? reinterpret_cast<File*>(file)->session->stream->needs() : nullptr;
}

// If a name fails to open, htslib goes on to others, such as x.rsk.csi for x.rsk.old, which is a neighbour's index. So
// this always opens, and is empty where there is no index to give. htslib opens it twice, and reads it once.
class Index final : public Stream {
public:
    Index(std::string url, std::string archive) : url_(std::move(url)), archive_(std::move(archive)) {}

    std::size_t read(std::uint64_t offset, MutableBytes into) override { return made().read(offset, into); }
    [[nodiscard]] std::optional<std::uint64_t> size() const override { return made().size(); }

private:
    Stream& made() const {
        try {
            if (!made_ && (is_regular_file(archive_) || alignment::is_url(archive_))) made_ = open_as_csi(archive_);
        } catch (const std::exception&) {
            report(url_.c_str());
        }
        if (!made_) made_ = std::make_unique<Stream>();
        return *made_;
    }

    std::string url_;
    std::string archive_;
    mutable std::unique_ptr<Stream> made_;
};

// Null for an index that there is no sense in.
std::unique_ptr<Stream> open_stream(const std::string& url, std::string_view mode) {
    if (mode.find_first_of("a+") != std::string_view::npos) {
        throw Error(ErrorKind::invalid_argument, "an archive cannot be appended to or changed in place");
    }
    const std::string path = path_of(url);
    const std::optional<IndexName> index = as_index_name(path);
    if (mode.find('w') != std::string_view::npos) {
        alignment::require_local(path, "output");
        if (auto spill = create_spill(path, mode)) return spill;
        const bool overwrite = mode.find('x') == std::string_view::npos;
        return (index ? create_archive_unless_index : create_archive)(path, overwrite, threads_wanted());
    }
    if (auto spill = take_spill(path)) return spill;
    if (!index) return open_as_bam(path, threads_wanted());
    const bool exists =
        index->archive == "-" || alignment::is_url(index->archive) || access(index->archive.c_str(), F_OK) == 0;
    return index->is_csi && exists ? std::make_unique<Index>(url, index->archive) : nullptr;
}

hFILE* open_file(const char* url, const char* mode) {
    constexpr std::size_t kBufferBytes = std::size_t{128} << 10;
    try {
        errno = 0;
        auto session = std::make_unique<Session>();
        session->url = url;
        session->stream = open_stream(url, mode);
        if (!session->stream) {
            errno = ENOENT;
            return nullptr;
        }
        hFILE* file = hfile_init(sizeof(File), mode, kBufferBytes);
        if (file == nullptr) throw std::bad_alloc();
        if (session->stream->needs() != nullptr) listen_for_needs(needs_of);
        file->backend = &kBackend;
        reinterpret_cast<File*>(file)->session = session.release();
        return file;
    } catch (const std::exception&) {
        errno = report(url);
        return nullptr;
    }
}

// htslib asks us for an index only if the data is remote, and saves a copy of an index that is. Another file's index
// would give wrong records, so where one is in the way the data is local, and a query finds no index at all.
int is_remote(const char* url) noexcept {
    try {
        if (as_index_name(path_of(url))) return 0;
        const std::string other = index_in_the_way(url);
        if (other.empty()) return 1;
        static std::mutex mutex;
        static std::string last_warned;
        const std::lock_guard lock(mutex);
        if (last_warned == url) return 0;
        last_warned = url;
        hts_log(HTS_LOG_WARNING, "ransack",
                "%s in the working folder hides the archive's own index. To query regions, move it away, or open "
                "'%s##idx##%s.csi'",
                other.c_str(), shown(url).c_str(), shown(url).c_str());
    } catch (const std::exception&) {
        report(url);
    }
    return 0;
}

// A program's own registration outranks a plugin that htslib also finds.
constexpr hFILE_scheme_handler kPluginHandler = {open_file, is_remote, "ransack", 50};
constexpr hFILE_scheme_handler kProgramHandler = {open_file, is_remote, "ransack", 60};

}  // namespace
}  // namespace ransack::hfile

extern "C" RANSACK_API int hfile_plugin_init(hFILE_plugin* self) {
    self->name = "ransack";
    ransack::hfile::host_is_unaware = dlsym(RTLD_DEFAULT, "Py_IsInitialized") == nullptr;
    hfile_add_scheme_handler("ransack", &ransack::hfile::kPluginHandler);
    return 0;
}

int ransack_register_scheme(void) {
    // The first question about any scheme makes htslib build its table of them, which must come first.
    [[maybe_unused]] const int ignored = hisremote("ransack:x");
    hfile_add_scheme_handler("ransack", &ransack::hfile::kProgramHandler);
    return hisremote("ransack:x") != 0 ? 0 : -1;
}
