// A FASTA file, which is only ever read. All of a process's workers and archives share one object for a file.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "reference/fasta/fasta_index.hpp"

namespace ransack::reference {

// Its sequences live as long as it does. It is read through, once, only if nothing else tells where one lies.
class Fasta {
public:
    static std::shared_ptr<Fasta> open(const std::string& path);

    // For open().
    explicit Fasta(const std::string& path);

    [[nodiscard]] std::uint64_t bytes() const { return file_->size(); }

    // The first sequence of that name, or null.
    const Sequence* find(std::string_view name);

    // Likewise, looking first where it once lay.
    const Sequence* find(std::string_view name, std::uint64_t length, const Lines& lines);

    // For a sequence whose name is unknown, or has changed.
    std::vector<const Sequence*> of_length(std::uint64_t length);
    const Sequence* numbered(std::size_t number);

private:
    void load_index();
    void adopt(std::vector<IndexEntry> entries, bool scanned);
    const Sequence* sequence(std::size_t number);

    const std::string path_;
    const std::unique_ptr<TextFile> file_;
    std::mutex mutex_;
    std::deque<Sequence> made_;
    std::map<std::uint64_t, const Sequence*> by_offset_;  // those that were found without the index

    bool loaded_ = false;
    bool scanned_ = false;  // otherwise each entry is checked when it is first used
    std::vector<IndexEntry> entries_;
    std::vector<const Sequence*> sequences_;  // for each entry, or null
    std::unordered_map<std::string_view, std::size_t> by_name_;
    std::unordered_multimap<std::uint64_t, std::size_t> by_length_;
};

}  // namespace ransack::reference
