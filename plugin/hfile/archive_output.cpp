// Writes an archive from the SAM or BAM that a host program writes. The host pushes bytes and the input code pulls
// them, so that runs on a thread of its own, behind a bounded queue.
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

#include "base/buffer.hpp"
#include "plugin/formats/bam_stream.hpp"
#include "plugin/hfile/stream.hpp"
#include "ransack/archive.hpp"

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

class ArchiveOutput final : public Stream {
public:
    ArchiveOutput(const std::string& path, bool overwrite, unsigned threads)
        : sink_(path, {.overwrite = overwrite}), converter_([this, threads] { convert(threads); }) {}

    ~ArchiveOutput() override { stop(); }

    void write(ByteView bytes) override {
        if (queue_.push(bytes)) return;
        stop();
        if (error_) std::rethrow_exception(error_);
        throw Error(ErrorKind::corrupt, "other data follows the alignments");
    }

    void close() override {
        stop();
        if (error_) std::rethrow_exception(error_);
        sink_.commit();
    }

private:
    void convert(unsigned threads) {
        try {
            ArchiveWriter writer(sink_, {.threads = threads});
            writer.write(*alignment::open_bam_stream(queue_, {.threads = threads}));
            writer.finish();
        } catch (...) {
            error_ = std::current_exception();
        }
        queue_.close();
    }

    void stop() {
        queue_.close();
        if (converter_.joinable()) converter_.join();
    }

    FileSink sink_;
    Queue queue_;
    std::exception_ptr error_;  // the converter's, until it is joined
    std::thread converter_;
};

}  // namespace

std::unique_ptr<Stream> create_archive(const std::string& path, bool overwrite, unsigned threads) {
    return std::make_unique<ArchiveOutput>(path, overwrite, threads);
}

}  // namespace ransack::hfile
