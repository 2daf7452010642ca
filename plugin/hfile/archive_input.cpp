// Reads an archive as the BAM file of plugin/view. An open file holds its index and the page in hand; the workers, and
// a few more pages, belong to the process.
#include <map>
#include <mutex>

#include "archive/reading/decoding.hpp"
#include "plugin/files/remote.hpp"
#include "plugin/hfile/needs.hpp"
#include "plugin/hfile/stream.hpp"
#include "plugin/view/blocks.hpp"
#include "plugin/view/reader.hpp"
#include "system/resources.hpp"

namespace ransack::hfile {
namespace {

// What open files have in common. Each part lasts as long as one of them uses it.
class Shared {
public:
    // Never destroyed, as a host may close a file while the program ends.
    static Shared& instance() {
        static auto* const shared = new Shared;
        return *shared;
    }

    std::shared_ptr<view::PageCache> cache(unsigned threads) {
        constexpr std::size_t kBytes = std::size_t{8} << 20;
        constexpr std::size_t kBytesForWorker = std::size_t{32} << 20;
        const unsigned workers = threads == 1 ? 0 : (threads == 0 ? system::default_workers() : threads);
        const std::lock_guard lock(mutex_);
        std::shared_ptr<view::PageCache> cache = cache_.lock();
        if (!cache || cache->workers() != workers) {
            const view::CacheOptions options{.bytes = kBytes + workers * kBytesForWorker, .workers = workers};
            cache_ = cache = std::make_shared<view::PageCache>(options);
        }
        return cache;
    }

    // A host asks for the index after it has opened the file. Making it from that very file saves reading the archive's
    // index again, and is right even if another archive has taken the name since.
    void opened(const std::string& path, const std::shared_ptr<const view::BamFile>& file) {
        const std::lock_guard lock(mutex_);
        if (files_.size() >= sweep_at_) {
            std::erase_if(files_, [](const auto& entry) { return entry.second.expired(); });
            sweep_at_ = 2 * files_.size() + 16;
        }
        files_[path] = file;
    }

    std::shared_ptr<const view::BamFile> find(const std::string& path) {
        const std::lock_guard lock(mutex_);
        const auto found = files_.find(path);
        return found != files_.end() ? found->second.lock() : nullptr;
    }

private:
    std::mutex mutex_;
    std::weak_ptr<view::PageCache> cache_;
    std::map<std::string, std::weak_ptr<const view::BamFile>> files_;
    std::size_t sweep_at_ = 0;
};

class FileView final : public Stream {
public:
    FileView(std::shared_ptr<const view::BamFile> file, unsigned threads)
        : cache_(Shared::instance().cache(threads)), reader_(std::move(file), *cache_) {}

    [[nodiscard]] std::optional<std::uint64_t> size() const override { return reader_.file().layout().file_bytes(); }
    Needs* needs() override { return &needs_; }

    std::size_t read(std::uint64_t offset, MutableBytes into) override {
        const view::BamFile& file = reader_.file();
        if (!file.in_records(offset)) return file.read_outside_records(offset, into);
        const view::Segment segment = file.layout().segment_at(offset);

        // A host's needs may change at any time, but a segment that it is part of the way through may not.
        const bool runs_on = offset == next_offset_ && offset != segment.start;
        const std::uint32_t fields = needs_.fields();
        if (!page_ || page_->number != segment.page || (!runs_on && !covers(page_->fields, fields))) {
            page_.reset();
            page_ = reader_.page(segment.page, fields);
        }
        const std::size_t count = page_->read(segment, offset, into);
        next_offset_ = offset + count;
        return count;
    }

private:
    static bool covers(std::uint32_t held, std::uint32_t wanted) { return held == kFieldAll || (wanted & ~held) == 0; }

    const std::shared_ptr<view::PageCache> cache_;
    view::Reader reader_;
    Needs needs_;
    std::shared_ptr<const view::Page> page_;
    std::uint64_t next_offset_ = 0;
};

// A pipe has no index, and shows each page's length only as it comes.
class PipeView final : public Stream {
public:
    PipeView(std::unique_ptr<Source> source, unsigned threads)
        : source_(std::move(source)),
          container_(*source_, {}),
          header_(container_.header_bytes()),
          decoding_(container_, container_.walk(), {.threads = threads}),
          end_(view::framed_header_bytes(header_.size())) {}

    std::size_t read(std::uint64_t offset, MutableBytes into) override {
        if (offset == end_ && !ended_) {
            const auto* const page = decoding_.next();
            ended_ = page == nullptr;
            records_ = ended_ ? ByteView() : page->records.view();
            start_ = end_;
            end_ += view::framed_bytes(records_.size());
        }
        if (ended_) return view::read_end_block(offset - start_, into);
        if (start_ == 0) return view::read_framed_header(header_, offset, into);
        return view::read_framed(records_, offset - start_, into);
    }

private:
    const std::unique_ptr<Source> source_;
    archive::Container container_;
    const ByteView header_;
    archive::Decoding decoding_;
    ByteView records_;
    std::uint64_t start_ = 0;  // of the segment in hand
    std::uint64_t end_;
    bool ended_ = false;
};

class IndexView final : public Stream {
public:
    explicit IndexView(Buffer file) : file_(std::move(file)) {}

    [[nodiscard]] std::optional<std::uint64_t> size() const override { return file_.size(); }

    std::size_t read(std::uint64_t offset, MutableBytes into) override {
        return MemorySource(file_.view()).read_at(offset, into);
    }

private:
    const Buffer file_;
};

}  // namespace

std::unique_ptr<Stream> open_as_bam(const std::string& path, unsigned threads) {
    std::unique_ptr<Source> source = alignment::open_source(path);
    if (!source->size()) return std::make_unique<PipeView>(std::move(source), threads);
    auto file = std::make_shared<const view::BamFile>(std::move(source));
    Shared::instance().opened(path, file);
    return std::make_unique<FileView>(std::move(file), threads);
}

std::unique_ptr<Stream> open_as_csi(const std::string& path) {
    std::shared_ptr<const view::BamFile> file = Shared::instance().find(path);
    if (!file) file = std::make_shared<const view::BamFile>(alignment::open_source(path));
    return std::make_unique<IndexView>(file->make_index(view::IndexKind::csi));
}

}  // namespace ransack::hfile
