#include "plugin/folder/shelf.hpp"

#include <unistd.h>

#include <atomic>
#include <system_error>

#include "plugin/files/file_error.hpp"
#include "plugin/folder/paths.hpp"

namespace ransack::folder {
namespace {

using view::IndexKind;

// HTTP clients come back for each region, and should find the index parsed.
constexpr std::size_t kRecentArchives = 32;
constexpr std::size_t kRecentBytes = std::size_t{256} << 20;
constexpr std::size_t kIndexBytesForPage = 64;
constexpr std::size_t kMostFacts = 200'000;

std::size_t place(IndexKind kind) { return static_cast<std::size_t>(kind); }

class ArchiveSource final : public Source {
public:
    explicit ArchiveSource(const Archive& archive) : archive_(archive), descriptor_(archive.path) {
        struct stat status {};
        if (fstat(descriptor_.get(), &status) != 0 || Version::of(status) != archive.version) {
            throw std::system_error(ESTALE, std::generic_category(), archive.path + " has changed");
        }
    }

    [[nodiscard]] std::optional<std::uint64_t> size() const override { return archive_.version.bytes; }

    std::size_t read(MutableBytes into) override {
        const std::size_t count = read_at(position_, into);
        position_ += count;
        return count;
    }

    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override {
        std::size_t filled = 0;
        while (filled < into.size()) {
            const ssize_t count = pread(descriptor_.get(), &into[filled], into.size() - filled, offset + filled);
            if (count == 0) break;
            if (count < 0 && errno != EINTR) alignment::fail_system("read", archive_.path);
            if (count > 0) filled += count;
        }
        return filled;
    }

private:
    const Archive archive_;
    const Descriptor descriptor_;
    std::uint64_t position_ = 0;
};

}  // namespace

Version Version::of(const struct stat& status) {
    return {status.st_dev, status.st_ino, status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
}

// Each part is made once, under the mutex, and does not change after.
struct Shelf::Opened {
    std::mutex mutex;
    std::optional<view::BamFile> file;
    std::array<Buffer, 2> indexes;
    std::atomic<std::size_t> bytes = 0;  // roughly, of memory
};

void Shelf::keep(const Archive& archive, std::unique_ptr<Source> source) {
    const auto opened = std::make_shared<Opened>();
    alignment::about(archive.path, [&] { opened->file.emplace(std::move(source), fasta_); });
    const std::lock_guard lock(mutex_);
    opened_[archive.version] = kept_ = opened;
}

std::shared_ptr<Shelf::Opened> Shelf::open(const Archive& archive) {
    std::shared_ptr<Opened> opened;
    {
        const std::lock_guard lock(mutex_);
        if (opened_.size() >= sweep_at_) {
            std::erase_if(opened_, [](const auto& entry) { return entry.second.expired(); });
            sweep_at_ = 2 * opened_.size() + kRecentArchives;
        }
        std::weak_ptr<Opened>& known = opened_[archive.version];
        opened = known.lock();
        if (!opened) known = opened = std::make_shared<Opened>();
    }
    {
        const std::lock_guard lock(opened->mutex);
        if (!opened->file) {
            alignment::about(archive.path,
                             [&] { opened->file.emplace(std::make_unique<ArchiveSource>(archive), fasta_); });
            const view::Layout& layout = opened->file->layout();
            opened->bytes = layout.start(0) + layout.pages() * kIndexBytesForPage;
        }
    }
    touch(opened);
    return opened;
}

void Shelf::touch(const std::shared_ptr<Opened>& opened) {
    std::list<std::shared_ptr<Opened>> dropped;  // closed once the lock is gone
    const std::lock_guard lock(mutex_);
    recent_.remove(opened);
    recent_.push_front(opened);
    auto end = recent_.begin();
    for (std::size_t count = 0, bytes = 0; end != recent_.end() && count < kRecentArchives && bytes < kRecentBytes;
         ++count) {
        bytes += (*end++)->bytes;
    }
    dropped.splice(dropped.end(), recent_, end, recent_.end());
}

std::shared_ptr<const view::BamFile> Shelf::bam(const Archive& archive) {
    const std::shared_ptr<Opened> opened = open(archive);
    return {opened, &opened->file.value()};
}

std::shared_ptr<const Buffer> Shelf::index(const Archive& archive, IndexKind kind) {
    const std::shared_ptr<Opened> opened = open(archive);
    Buffer& index = opened->indexes[place(kind)];
    const std::lock_guard lock(opened->mutex);
    if (index.empty()) {
        index = alignment::about(archive.path, [&] { return opened->file.value().make_index(kind); });
        opened->bytes += index.size();
    }
    return {opened, &index};
}

template <class Value, class Find>
Value Shelf::remembered(const Archive& archive, std::optional<Value> Facts::*fact, Find find) {
    {
        const std::lock_guard lock(mutex_);
        const auto known = facts_.find(archive.version);
        const std::optional<Value> value = known != facts_.end() ? known->second.*fact : std::nullopt;
        if (value) return *value;
    }
    const Value value = find();
    const std::lock_guard lock(mutex_);
    if (facts_.size() >= kMostFacts) facts_.clear();
    facts_[archive.version].*fact = value;
    return value;
}

std::uint64_t Shelf::bam_bytes(const Archive& archive) {
    return remembered(archive, &Facts::bam_bytes, [&] { return bam(archive)->layout().file_bytes(); });
}

bool Shelf::has_index(const Archive& archive, IndexKind kind) {
    if (kept_) return bam(archive)->has_index(kind);
    return remembered(archive, &Facts::has_indexes, [&] {
        ArchiveSource source(archive);
        return alignment::about(archive.path, [&] { return view::BamFile::peek_at_indexes(source); });
    })[place(kind)];
}

std::uint64_t Shelf::index_bytes(const Archive& archive, IndexKind kind) {
    return remembered(archive, kind == IndexKind::bai ? &Facts::bai_bytes : &Facts::csi_bytes,
                      [&] { return index(archive, kind)->size(); });
}

}  // namespace ransack::folder
