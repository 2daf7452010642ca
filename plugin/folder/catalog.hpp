// An archive, or a folder of them with its subfolders, seen as a folder of BAM files and their indexes. It follows the
// real folder as that changes. Any thread may use it.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/folder/paths.hpp"
#include "plugin/folder/shelf.hpp"
#include "plugin/view/reader.hpp"

namespace ransack::folder {

enum class Kind { folder, bam, bai, csi };

struct Item {
    Kind kind = Kind::folder;
    Archive source;  // or the folder
};

struct Entry {
    std::string name;
    Kind kind = Kind::folder;
};

struct CatalogOptions {
    bool confined = false;  // links that lead out of the source are not followed
    std::string avoid{};    // a real path that is never entered
    std::string fasta{};    // for archives that were stored against a reference
    std::size_t cache_bytes = std::size_t{256} << 20;
    unsigned workers = 1;
    std::function<void(const std::string&)> report{};  // hears of failures, one at a time
};

// One client's use of a file. It must not outlive its catalog.
class OpenFile {
public:
    OpenFile(std::string name, std::shared_ptr<const view::BamFile> bam, view::PageCache& cache,
             const view::ReaderOptions& options);
    explicit OpenFile(std::shared_ptr<const Buffer> index) : index_(std::move(index)) {}

    // Fills `into`, and returns less only at the end. Several threads may call it at once.
    std::size_t read(std::uint64_t offset, MutableBytes into);

    // How much of a BAM file is its header; 0 for an index.
    [[nodiscard]] std::uint64_t header_bytes() const { return reader_ ? reader_->file().layout().start(0) : 0; }

private:
    std::string name_;
    std::optional<view::Reader> reader_;
    std::shared_ptr<const Buffer> index_;
};

// Its functions throw as Shelf's do.
class Catalog {
public:
    Catalog(const std::string& path, CatalogOptions options);

    // One archive that is not a local file. It is shown under the last part of `name`.
    Catalog(const std::string& name, std::unique_ptr<Source> source, CatalogOptions options);

    [[nodiscard]] const Item& root() const { return root_; }

    std::optional<Item> find(const Item& folder, std::string_view name);

    // By name. An archive that cannot be opened is listed without indexes.
    std::vector<Entry> list(const Item& folder);

    std::uint64_t size(const Item& file);
    std::unique_ptr<OpenFile> open(const Item& file, const view::ReaderOptions& options);

    // Reports the exception in flight, unless it is the same as the last, and returns an errno value for it.
    int report_failure() noexcept;

private:
    explicit Catalog(CatalogOptions options);

    [[nodiscard]] std::optional<Item> find_source(const Item& folder, const std::string& name, Kind kind) const;
    [[nodiscard]] std::optional<Item> find_bam(const Item& folder, const std::string& name) const;
    [[nodiscard]] std::vector<std::string> candidates(const Item& folder) const;

    const CatalogOptions options_;
    Bounds bounds_;
    Item root_;
    std::string only_name_;  // if the source is one archive, its BAM file's name
    std::string only_path_;  // and its own in the root, unless it is remote
    Shelf shelf_;
    view::PageCache cache_;

    std::mutex report_mutex_;
    std::string last_reported_;
};

}  // namespace ransack::folder
