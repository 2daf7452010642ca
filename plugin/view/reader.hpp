// One client's reading of a BamFile. It watches where the reads fall: once they run on from page to page, it has the
// next pages decoded ahead, and lets go of those behind, so that a scan does not flush the cache.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>

#include "plugin/view/bam_file.hpp"
#include "plugin/view/page_cache.hpp"

namespace ransack::view {

struct ReaderOptions {
    // Reads that are made by several threads, as the kernel's are, may straggle into the page before.
    bool in_order = true;

    // The client reads nothing from this offset on.
    std::uint64_t end = std::numeric_limits<std::uint64_t>::max();
};

class Reader {
public:
    // `cache` must outlive it.
    Reader(std::shared_ptr<const BamFile> file, PageCache& cache, const ReaderOptions& options = {});
    Reader(const Reader&) = delete;
    Reader& operator=(const Reader&) = delete;
    ~Reader();

    [[nodiscard]] const BamFile& file() const { return *file_; }

    // Several threads may call these at once. read() fills `into`, and returns less only at the end of the file.
    std::size_t read(std::uint64_t offset, MutableBytes into);
    std::shared_ptr<const Page> page(std::uint64_t number, std::uint32_t fields = kFieldAll);

private:
    void follow(std::uint64_t number, std::uint32_t fields);
    void withdraw();

    const std::shared_ptr<const BamFile> file_;
    PageCache& cache_;
    const ReaderOptions options_;

    std::mutex mutex_;
    std::optional<std::uint64_t> last_;
    std::uint32_t fields_ = kFieldAll;
    std::uint64_t streak_ = 0;        // how many pages in a row it has moved on
    std::uint64_t expected_end_ = 0;  // the pages after last_ and before this one are being decoded ahead
};

}  // namespace ransack::view
