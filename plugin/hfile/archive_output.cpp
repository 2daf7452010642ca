// Writes an archive from the SAM or BAM that a host program writes. The host pushes bytes and the input code pulls
// them, so that runs on a thread of its own, behind a bounded queue.
#include <htslib/hts_log.h>
#include <unistd.h>

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>

#include "base/buffer.hpp"
#include "plugin/files/sources.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/bam_stream.hpp"
#include "plugin/hfile/destination.hpp"
#include "plugin/hfile/stream.hpp"
#include "ransack/archive.hpp"
#include "system/thread.hpp"

namespace ransack::hfile {
namespace {

class Queue final : public Source {
public:
    // Returns false if the other side has gone.
    bool push(ByteView bytes) {
        constexpr std::size_t kCapacity = std::size_t{4} << 20;
        std::unique_lock lock(mutex_);
        changed_.wait(lock, [&] { return closed_ || pushed_.size() < kCapacity; });
        if (closed_) return false;
        pushed_.append(bytes);
        changed_.notify_one();
        return true;
    }

    // Either side may close it. What was pushed can still be read.
    void close() {
        const std::lock_guard lock(mutex_);
        closed_ = true;
        changed_.notify_one();
    }

    std::size_t read(MutableBytes into) override {
        if (at_ == taken_.size()) {
            std::unique_lock lock(mutex_);
            changed_.wait(lock, [&] { return closed_ || !pushed_.empty(); });
            taken_.swap(pushed_);
            pushed_.clear();
            at_ = 0;
            changed_.notify_one();
        }
        const std::size_t count = MemorySource(taken_.view()).read_at(at_, into);
        at_ += count;
        return count;
    }

private:
    std::mutex mutex_;
    std::condition_variable changed_;
    Buffer pushed_;
    bool closed_ = false;
    Buffer taken_;  // the reader's own
    std::size_t at_ = 0;
};

class Conversion {
public:
    Conversion(const std::string& path, bool overwrite, unsigned threads) : path_(path), destination_(path, overwrite) {
        converter_.emplace("ransack-writer", [this, threads] { convert(threads); });
    }

    ~Conversion() { stop(); }

    void write(ByteView bytes) {
        destination_.expect(bytes.size());
        if (queue_.push(bytes)) return;
        stop();
        if (error_) std::rethrow_exception(error_);
        throw Error(ErrorKind::corrupt, "other data follows the alignments");
    }

    void close() {
        stop();
        if (error_) std::rethrow_exception(error_);
        destination_.commit();
    }

private:
    void convert(unsigned threads) {
        try {
            ArchiveWriter writer(destination_.sink(), {.threads = threads});
            writer.write(*alignment::open_bam_stream(queue_, {.threads = threads, .on_floats = [this] { warn(); }}));
            writer.finish();
        } catch (...) {
            error_ = std::current_exception();
        }
        queue_.close();
    }

    void warn() {
        if (warned_.exchange(true)) return;
        hts_log(HTS_LOG_WARNING, "ransack",
                "%s: float tags arrive as SAM text, which has rounded them to six digits; write BAM (-u, or -O bam) to "
                "keep them exact",
                alignment::printable(path_).c_str());
    }

    void stop() {
        queue_.close();
        converter_.reset();
    }

    std::string path_;
    Destination destination_;
    Queue queue_;
    std::atomic<bool> warned_ = false;
    std::exception_ptr error_;  // the converter's, until it is joined
    std::optional<system::Thread> converter_;
};

// The child of a fork has no converter, and has its memory as it stood in mid-step. It can only let go.
class ArchiveOutput final : public Stream {
public:
    ArchiveOutput(const std::string& path, bool overwrite, unsigned threads)
        : conversion_(new Conversion(path, overwrite, threads)) {}

    ~ArchiveOutput() override {
        if (process_ == getpid()) delete conversion_;
    }

    void write(ByteView bytes) override { own().write(bytes); }
    void close() override { own().close(); }

private:
    Conversion& own() {
        if (process_ == getpid()) return *conversion_;
        throw Error(ErrorKind::invalid_argument, "only the process that began an archive can write to it");
    }

    const pid_t process_ = getpid();
    Conversion* const conversion_;
};

// Waits to see what is written.
class UnlessIndex final : public Stream {
public:
    explicit UnlessIndex(std::function<std::unique_ptr<Stream>()> create) : create_(std::move(create)) {}

    void write(ByteView bytes) override {
        constexpr std::size_t kWholeBlock = 0x10000;
        if (chosen_) return chosen_->write(bytes);
        front_.append(bytes);
        if (front_.size() >= kWholeBlock) choose();
    }

    void close() override {
        if (!chosen_) choose();
        chosen_->close();
    }

private:
    void choose() {
        MemorySource raw(front_.view());
        const bool gzip = alignment::as_text(front_.view()).starts_with("\x1f\x8b");
        Buffer magic;
        alignment::append_from(gzip ? *alignment::open_gzip(raw) : static_cast<Source&>(raw), 4, magic);
        const std::string_view kind = alignment::as_text(magic.view());
        chosen_ = kind.empty() || kind == "BAI\1" || kind == "CSI\1" ? std::make_unique<Stream>() : create_();
        chosen_->write(front_.view());
    }

    std::function<std::unique_ptr<Stream>()> create_;
    Buffer front_;
    std::unique_ptr<Stream> chosen_;
};

}  // namespace

std::unique_ptr<Stream> create_archive(const std::string& path, bool overwrite, unsigned threads) {
    return std::make_unique<ArchiveOutput>(path, overwrite, threads);
}

std::unique_ptr<Stream> create_archive_unless_index(const std::string& path, bool overwrite, unsigned threads) {
    return std::make_unique<UnlessIndex>([=] { return create_archive(path, overwrite, threads); });
}

}  // namespace ransack::hfile
