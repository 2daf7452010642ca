#include "reference/fasta/fasta.hpp"

#include <sys/stat.h>

#include <array>

#include "ransack/error.hpp"

namespace ransack::reference {

std::shared_ptr<Fasta> Fasta::open(const std::string& path) {
    // A file that has been rewritten is another file.
    using Identity = std::array<std::int64_t, 5>;
    static std::mutex mutex;
    static std::map<Identity, std::weak_ptr<Fasta>> opened;

    struct stat status {};
    if (stat(path.c_str(), &status) != 0) return std::make_shared<Fasta>(path);
    const Identity identity = {static_cast<std::int64_t>(status.st_dev), static_cast<std::int64_t>(status.st_ino),
                               status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
    const std::lock_guard lock(mutex);
    std::erase_if(opened, [](const auto& entry) { return entry.second.expired(); });
    std::shared_ptr<Fasta> fasta = opened[identity].lock();
    if (!fasta) opened[identity] = fasta = std::make_shared<Fasta>(path);
    return fasta;
}

Fasta::Fasta(const std::string& path) : path_(path), file_(open_text(path)) {
    if (!looks_like_fasta(*file_)) throw Error(ErrorKind::invalid_argument, path + " is not FASTA");
}

const Sequence* Fasta::find(std::string_view name) {
    const std::lock_guard lock(mutex_);
    load_index();
    while (true) {
        const auto entry = by_name_.find(name);
        if (entry == by_name_.end()) return nullptr;
        if (const Sequence* found = sequence(entry->second)) return found;
    }
}

const Sequence* Fasta::find(std::string_view name, std::uint64_t length, const Lines& lines) {
    if (!lies_at(*file_, name, length, lines)) return find(name);
    const std::lock_guard lock(mutex_);
    const Sequence*& found = by_offset_[lines.offset];
    if (found == nullptr || found->length() != length || found->runs()[0].bases != lines.bases ||
        found->runs()[0].bytes != lines.bytes) {
        found = &made_.emplace_back(*file_, length, std::vector{lines});
    }
    return found;
}

std::vector<const Sequence*> Fasta::of_length(std::uint64_t length) {
    const std::lock_guard lock(mutex_);
    load_index();
    while (true) {
        for (std::size_t n = by_length_.size(); n < entries_.size(); ++n) by_length_.emplace(entries_[n].length, n);
        std::vector<const Sequence*> found;
        for (auto [entry, end] = by_length_.equal_range(length);; ++entry) {
            if (entry == end) return found;
            found.push_back(sequence(entry->second));
            if (found.back() == nullptr) break;
        }
    }
}

const Sequence* Fasta::numbered(std::size_t number) {
    const std::lock_guard lock(mutex_);
    load_index();
    while (number < entries_.size()) {
        if (const Sequence* found = sequence(number)) return found;
    }
    return nullptr;
}

void Fasta::load_index() {
    if (loaded_) return;
    std::vector<IndexEntry> listed = read_fai(path_ + ".fai", *file_);
    const bool scan = listed.empty();
    adopt(scan ? scan_fasta(*file_) : std::move(listed), scan);
}

void Fasta::adopt(std::vector<IndexEntry> entries, bool scanned) {
    by_name_.clear();
    by_length_.clear();
    entries_ = std::move(entries);
    sequences_.assign(entries_.size(), nullptr);
    for (std::size_t n = 0; n < entries_.size(); ++n) by_name_.emplace(entries_[n].name, n);
    scanned_ = scanned;
    loaded_ = true;
}

// Null if the .fai is wrong about it, and then the index has been made anew.
const Sequence* Fasta::sequence(std::size_t number) {
    IndexEntry& entry = entries_[number];
    if (sequences_[number] != nullptr) return sequences_[number];
    if (scanned_ || lies_at(*file_, entry.name, entry.length, entry.runs[0])) {
        return sequences_[number] = &made_.emplace_back(*file_, entry.length, std::move(entry.runs));
    }
    adopt(scan_fasta(*file_), true);
    return nullptr;
}

}  // namespace ransack::reference
