// The file system, on libfuse's low-level interface.
#define FUSE_USE_VERSION 31
#include <fuse3/fuse_lowlevel.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <utility>

#include "plugin/files/file_error.hpp"
#include "plugin/files/optional_library.hpp"
#include "plugin/mount/mount.hpp"
#include "plugin/mount/nodes.hpp"

namespace ransack::mount {
namespace {

using folder::Item;
using folder::Kind;

// Version 3.17 changed the library's name, and hid fuse_session_new behind a macro.
struct Fuse {
    const alignment::OptionalLibrary library{FUSE_MINOR_VERSION < 17 ? "libfuse3.so.3" : "libfuse3.so.4"};

    using SessionNew = fuse_session*(fuse_args*, const fuse_lowlevel_ops*, std::size_t, void*);
    SessionNew* const session_new = library.find<SessionNew>("fuse_session_new");
    RANSACK_LOADED(fuse_session_mount);
    RANSACK_LOADED(fuse_session_loop_mt_31);
    RANSACK_LOADED(fuse_session_unmount);
    RANSACK_LOADED(fuse_session_destroy);
    RANSACK_LOADED(fuse_set_signal_handlers);
    RANSACK_LOADED(fuse_remove_signal_handlers);
    RANSACK_LOADED(fuse_opt_free_args);
    RANSACK_LOADED(fuse_req_userdata);
    RANSACK_LOADED(fuse_add_direntry);
    RANSACK_LOADED(fuse_lowlevel_notify_store);
    RANSACK_LOADED(fuse_reply_attr);
    RANSACK_LOADED(fuse_reply_buf);
    RANSACK_LOADED(fuse_reply_entry);
    RANSACK_LOADED(fuse_reply_err);
    RANSACK_LOADED(fuse_reply_none);
    RANSACK_LOADED(fuse_reply_open);
};

const Fuse& fuse() {
    static const Fuse loaded;
    return loaded;
}

// How long the kernel may go without asking whether a name still leads to the same archive.
constexpr double kTrustSeconds = 1;

struct Handle {
    std::unique_ptr<folder::OpenFile> file;
    std::vector<folder::Entry> entries;  // of a folder, as it was when opened
};

class FileSystem {
public:
    explicit FileSystem(folder::Catalog& catalog) : catalog_(catalog), nodes_(catalog.root()) {}

    // Before the first request.
    void attach(fuse_session* session) { session_ = session; }

    // The C function for one of the operations below. Each replies last of all, so a failure has not replied yet.
    template <auto operation, class... Arguments>
    static void entry(fuse_req_t request, Arguments... arguments) {
        FileSystem& self = *static_cast<FileSystem*>(fuse().fuse_req_userdata(request));
        try {
            (self.*operation)(request, arguments...);
        } catch (const std::exception&) {
            fuse().fuse_reply_err(request, self.catalog_.report_failure());
        }
    }

    void lookup(fuse_req_t request, fuse_ino_t parent, const char* name) {
        const std::optional<Item> item = catalog_.find(nodes_.item(parent), name);
        if (!item) return static_cast<void>(fuse().fuse_reply_err(request, ENOENT));
        fuse_entry_param found{};
        found.attr = status_of(*item);
        found.ino = found.attr.st_ino = nodes_.remember(parent, name, *item);
        found.attr_timeout = found.entry_timeout = kTrustSeconds;
        if (fuse().fuse_reply_entry(request, &found) != 0) nodes_.forget(found.ino, 1);
    }

    void forget(fuse_req_t request, fuse_ino_t number, std::uint64_t references) {
        nodes_.forget(number, references);
        fuse().fuse_reply_none(request);
    }

    void getattr(fuse_req_t request, fuse_ino_t number, fuse_file_info* /*info*/) {
        struct stat status = status_of(nodes_.item(number));
        status.st_ino = number;
        fuse().fuse_reply_attr(request, &status, kTrustSeconds);
    }

    void open(fuse_req_t request, fuse_ino_t number, fuse_file_info* info) {
        const Item item = nodes_.item(number);
        Handle handle;
        if (item.kind == Kind::folder) {
            handle.entries = catalog_.list(item);
            handle.entries.insert(handle.entries.begin(), {{"."}, {".."}});
        } else {
            handle.file = catalog_.open(item, {.in_order = false});
            info->keep_cache = 1;
            if (item.kind == Kind::bam) offer_header(number, *handle.file);
        }
        {
            const std::lock_guard lock(mutex_);
            handles_.emplace(info->fh = ++handles_made_, std::move(handle));
        }
        if (fuse().fuse_reply_open(request, info) != 0) close(*info);
    }

    void release(fuse_req_t request, fuse_ino_t /*number*/, fuse_file_info* info) {
        close(*info);
        fuse().fuse_reply_err(request, 0);
    }

    // A short reply would mean the end of the file, so a failure anywhere fails it all.
    void read(fuse_req_t request, fuse_ino_t /*number*/, std::size_t size, off_t offset, fuse_file_info* info) {
        thread_local Buffer bytes;
        bytes.resize(size);
        const std::size_t count = handle(*info).file->read(offset, bytes.span());
        fuse().fuse_reply_buf(request, reinterpret_cast<const char*>(bytes.data()), count);
    }

    void readdir(fuse_req_t request, fuse_ino_t /*number*/, std::size_t size, off_t offset, fuse_file_info* info) {
        constexpr ino_t kUnknownNumber = 0xffffffff;
        const std::vector<folder::Entry>& entries = handle(*info).entries;
        std::vector<char> reply(size);
        std::size_t used = 0;
        for (auto at = static_cast<std::size_t>(offset); at < entries.size(); ++at) {
            struct stat status {};
            status.st_ino = kUnknownNumber;
            status.st_mode = entries[at].kind == Kind::folder ? S_IFDIR : S_IFREG;
            const std::size_t length = fuse().fuse_add_direntry(request, reply.data() + used, size - used,
                                                                entries[at].name.c_str(), &status, at + 1);
            if (length > size - used) break;
            used += length;
        }
        fuse().fuse_reply_buf(request, reply.data(), used);
    }

private:
    // If the kernel had to ask for the header, it would read ahead into the first page, which a region does not need.
    // Storing waits for any read of the same bytes, so it is done only before the first open ends, when there is none.
    // If the kernel refuses the bytes or drops them, it asks for them as for any others.
    void offer_header(fuse_ino_t number, folder::OpenFile& file) {
        constexpr std::uint64_t kMostBytes = 16 << 20;  // beside a longer one, a page is nothing
        const std::shared_ptr<Nodes::Opening> opening = nodes_.opening(number);
        const std::lock_guard lock(opening->mutex);
        if (!std::exchange(opening->first, false) || file.header_bytes() > kMostBytes) return;
        Buffer header;
        header.resize(file.header_bytes());
        fuse_bufvec pieces{};
        pieces.count = 1;
        pieces.buf[0].size = file.read(0, header.span());
        pieces.buf[0].mem = header.data();
        fuse().fuse_lowlevel_notify_store(session_, number, 0, &pieces, FUSE_BUF_NO_SPLICE);
    }

    // A file has its archive's time, so that an index is never older than its BAM file.
    struct stat status_of(const Item& item) {
        struct stat status {};
        status.st_mode = item.kind == Kind::folder ? S_IFDIR | S_IRUSR | S_IXUSR : S_IFREG | S_IRUSR;
        status.st_nlink = 1;
        status.st_uid = getuid();
        status.st_gid = getgid();
        status.st_size = static_cast<off_t>(catalog_.size(item));
        status.st_blocks = (status.st_size + 511) / 512;
        status.st_mtim = {item.source.version.seconds, item.source.version.nanoseconds};
        status.st_atim = status.st_ctim = status.st_mtim;
        return status;
    }

    Handle& handle(const fuse_file_info& info) {
        const std::lock_guard lock(mutex_);
        return handles_.at(info.fh);
    }

    void close(const fuse_file_info& info) {
        decltype(handles_)::node_type closed;  // destroyed once the lock is gone
        const std::lock_guard lock(mutex_);
        closed = handles_.extract(info.fh);
    }

    folder::Catalog& catalog_;
    fuse_session* session_ = nullptr;
    Nodes nodes_;
    std::mutex mutex_;
    std::map<std::uint64_t, Handle> handles_;
    std::uint64_t handles_made_ = 0;
};

fuse_lowlevel_ops operations() {
    fuse_lowlevel_ops table{};
    table.lookup = FileSystem::entry<&FileSystem::lookup>;
    table.forget = FileSystem::entry<&FileSystem::forget>;
    table.getattr = FileSystem::entry<&FileSystem::getattr>;
    table.open = table.opendir = FileSystem::entry<&FileSystem::open>;
    table.release = table.releasedir = FileSystem::entry<&FileSystem::release>;
    table.read = FileSystem::entry<&FileSystem::read>;
    table.readdir = FileSystem::entry<&FileSystem::readdir>;
    return table;
}

void end_session(fuse_session* session) {
    fuse().fuse_session_unmount(session);
    fuse().fuse_remove_signal_handlers(session);
    fuse().fuse_session_destroy(session);
}

}  // namespace

void run(folder::Catalog& catalog, const std::string& mount_point, const std::function<void()>& on_mounted) {
    if (access("/dev/fuse", R_OK | W_OK) != 0) {
        throw Error(ErrorKind::unsupported, std::string("/dev/fuse: ") + std::strerror(errno));
    }
    FileSystem files(catalog);
    std::string program = "ransack";
    std::string options = "-oro,nosuid,nodev,default_permissions,fsname=ransack,subtype=ransack";
    std::array<char*, 3> words = {program.data(), options.data(), nullptr};
    fuse_args arguments = FUSE_ARGS_INIT(2, words.data());
    const fuse_lowlevel_ops table = operations();
    const std::unique_ptr<fuse_session, void (*)(fuse_session*)> session(
        fuse().session_new(&arguments, &table, sizeof table, &files), end_session);
    fuse().fuse_opt_free_args(&arguments);
    if (!session || fuse().fuse_set_signal_handlers(session.get()) != 0 ||
        fuse().fuse_session_mount(session.get(), mount_point.c_str()) != 0) {
        throw Error(ErrorKind::unsupported, "libfuse could not mount on " + mount_point);
    }
    files.attach(session.get());
    on_mounted();
    const int result = fuse().fuse_session_loop_mt_31(session.get(), 0);  // the signal's number, 0, or minus an errno
    errno = -result;
    if (result < 0) alignment::fail_system("answer the kernel for", mount_point);
}

}  // namespace ransack::mount
