// htslib asks for everything from an offset on, and a seek ends that reply and starts another. So requests are kept few
// by staying on one reply for as long as that pays, and by keeping what it brought in blocks.
#include "plugin/files/remote.hpp"

#include <htslib/hfile.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <deque>
#include <map>
#include <mutex>
#include <system_error>

#include "plugin/files/portable.hpp"
#include "plugin/files/sources.hpp"

namespace ransack::alignment {
namespace {

constexpr std::size_t kBlockBytes = std::size_t{64} << 10;

// Of the start and of the end: enough for most headers and most indexes.
constexpr std::size_t kEdgeBytes = 4 * kBlockBytes;

// A gap of up to this is read rather than skipped. It is above the 1 MB that htslib skips by itself, which 1.16 can get
// wrong.
constexpr std::uint64_t kReach = 20 * kBlockBytes;

// Workers ask for neighbouring pages out of order, and so come back to what was read past.
constexpr std::size_t kKeptBlocks = 64;

constexpr int kTries = 3;

// htslib turns HTTP's and libcurl's failures into errno values.
std::string describe(int cause) {
    switch (cause) {
        case ENOENT:
            return "the server has no such file (HTTP 404)";
        case EACCES:
            return "the server refuses access (HTTP 403)";
        case EPERM:
            return "the server wants credentials (HTTP 401)";
        case EPIPE:
            return "the server's reply was cut short";
        case ESPIPE:
            return "the server no longer gives ranges";
        case EDESTADDRREQ:
            return "the server's name is unknown";
        case EINVAL:
            return "the URL is malformed, or the server rejects the request";
        case EBUSY:
            return "the server is unavailable (HTTP 503)";
        case EIO:
            return "the server failed, or its certificate is not trusted (see CURL_CA_BUNDLE)";
        case EPROTONOSUPPORT:
            return "htslib has no back end for this scheme; if HTS_PATH is set, end it with a colon";
        default:
            return std::generic_category().message(cause);
    }
}

// What asking again may mend.
struct Failure {
    int cause = errno;
};

class Connection {
public:
    explicit Connection(const std::string& url) : file_(hopen(url.c_str(), "r")) {
        if (file_ == nullptr) throw Failure();
    }
    Connection(const Connection&) = delete;
    Connection& operator=(const Connection&) = delete;

    // The child of a fork must not touch its parent's socket, even to say goodbye.
    ~Connection() {
        if (ours()) hclose_abruptly(file_);
    }

    [[nodiscard]] bool ours() const { return process_ == getpid(); }
    [[nodiscard]] std::uint64_t position() const { return htell(file_); }

    // Less only at the end.
    std::size_t read(MutableBytes into) {
        const ssize_t count = hread(file_, into.data(), into.size());
        if (count < 0) throw Failure();
        return count;
    }

    Bytes take(std::size_t count) {
        Bytes bytes(count);
        bytes.resize(read(bytes));
        return bytes;
    }

    // If it fails, the first reply can still be read on.
    bool seek(off_t offset, int whence) { return hseek(file_, offset, whence) >= 0; }

private:
    hFILE* file_;
    pid_t process_ = getpid();
};

// What opening learns, and what tells one file from its successor.
struct Edges {
    Bytes start;
    Bytes end;  // empty if the start is all there is
    std::optional<std::uint64_t> size;

    bool operator==(const Edges&) const = default;
};

Edges read_edges(Connection& connection) {
    Edges edges{connection.take(kEdgeBytes), {}, {}};
    if (edges.start.size() < kEdgeBytes) {
        edges.size = edges.start.size();
    } else if (connection.seek(-static_cast<off_t>(kEdgeBytes), SEEK_END)) {
        edges.size = connection.position() + kEdgeBytes;
        edges.end = connection.take(kEdgeBytes + 1);
        if (edges.end.size() != kEdgeBytes) throw Failure{EPIPE};
    }
    return edges;
}

class RemoteSource final : public Source {
public:
    explicit RemoteSource(std::string url) : url_(std::move(url)) {
        with_retries("open", [&] { edges_ = read_edges(connection_.emplace(url_)); });
    }

    [[nodiscard]] std::optional<std::uint64_t> size() const override { return edges_.size; }

    std::size_t read(MutableBytes into) override {
        const std::size_t count = edges_.size ? read_at(position_, into) : read_stream(into);
        position_ += count;
        return count;
    }

    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override {
        if (!edges_.size) return Source::read_at(offset, into);
        const std::lock_guard lock(mutex_);
        std::size_t done = 0;
        while (done < into.size() && offset + done < *edges_.size) {
            ByteView piece = piece_at(offset + done, *edges_.size);
            done += hand_over(piece, into.subspan(done));
        }
        return done;
    }

private:
    [[noreturn]] void fail(const char* action, const std::string& account, int cause) const {
        const std::string message = std::string("cannot ") + action + ' ' + shown_name(url_) + ": " + account;
        errno = cause;
        throw Error(ErrorKind::io, message);
    }

    // A server closes a reply that has been left waiting, so a cut is no surprise.
    template <class Work>
    void with_retries(const char* action, Work work) const {
        for (int tries = 1;; ++tries) {
            try {
                return work();
            } catch (const Failure& failure) {
                const bool had_reply = connection_.has_value();
                connection_.reset();
                if (tries == kTries || (!had_reply && failure.cause != EINTR)) {
                    fail(action, describe(failure.cause), failure.cause);
                }
            }
        }
    }

    std::size_t read_stream(MutableBytes into) {
        if (position_ < edges_.start.size()) return MemorySource(edges_.start).read_at(position_, into);
        if (!connection_ || !connection_->ours()) fail("read", "without ranges, it cannot be taken up again", ESPIPE);
        try {
            return connection_->read(into);
        } catch (const Failure& failure) {
            connection_.reset();
            fail("read", describe(failure.cause), failure.cause);
        }
    }

    // At least the byte at `offset`. Valid until the next call.
    ByteView piece_at(std::uint64_t offset, std::uint64_t size) const {
        if (offset < edges_.start.size()) return ByteView(edges_.start).subspan(offset);
        if (size - offset <= edges_.end.size()) return ByteView(edges_.end).last(size - offset);
        const std::uint64_t start = offset - offset % kBlockBytes;
        if (!blocks_.contains(start)) with_retries("read", [&] { fetch(start, size); });
        return ByteView(blocks_.at(start)).subspan(offset - start);
    }

    void fetch(std::uint64_t start, std::uint64_t size) const {
        if (!connection_ || !connection_->ours()) {
            const Edges now = read_edges(connection_.emplace(url_));
            if (!now.size) throw Failure{ESPIPE};
            if (now != edges_) {
                connection_.reset();
                fail("read", "it was replaced on the server while it was being read", ESTALE);
            }
        }
        Connection& connection = *connection_;
        const bool in_reach = start >= connection.position() && start - connection.position() <= kReach;
        if (!in_reach && !connection.seek(static_cast<off_t>(start), SEEK_SET)) throw Failure();
        for (std::uint64_t at = connection.position(); at <= start; at = connection.position()) {
            Bytes block = connection.take(kBlockBytes);
            if (block.size() != std::min<std::uint64_t>(kBlockBytes, size - at)) throw Failure{EPIPE};
            keep(at, std::move(block));
        }
    }

    void keep(std::uint64_t start, Bytes&& block) const {
        if (arrivals_.size() == kKeptBlocks) {
            blocks_.erase(arrivals_.front());
            arrivals_.pop_front();
        }
        if (blocks_.try_emplace(start, std::move(block)).second) arrivals_.push_back(start);
    }

    const std::string url_;
    Edges edges_;
    std::uint64_t position_ = 0;  // of read()

    mutable std::mutex mutex_;
    mutable std::optional<Connection> connection_;   // at the start of a block, or at the end
    mutable std::map<std::uint64_t, Bytes> blocks_;  // by their offsets
    mutable std::deque<std::uint64_t> arrivals_;     // the same offsets, oldest first
};

}  // namespace

std::unique_ptr<Source> open_remote(const std::string& url) {
    if (!is_portable()) return std::make_unique<RemoteSource>(url);
    throw Error(ErrorKind::io,
                "cannot open " + shown_name(url) + ": the portable ransack reads no URLs; pipe it from curl instead");
}

}  // namespace ransack::alignment
