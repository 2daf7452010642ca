// The archives that are open, a few that were lately, and what is known of all that have been. Any thread may use it.
#pragma once

#include <sys/stat.h>

#include <array>
#include <compare>
#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "plugin/view/bam_file.hpp"

namespace ransack::folder {

// Tells a file from any other, and from what it was before a change.
struct Version {
    std::uint64_t device = 0;
    std::uint64_t inode = 0;
    std::int64_t bytes = 0;
    std::int64_t seconds = 0;  // when it was modified
    std::int64_t nanoseconds = 0;

    static Version of(const struct stat& status);
    // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 sees the 0 that a comparison is rewritten with
    auto operator<=>(const Version&) const = default;
};

struct Archive {
    std::string path;  // a real one, or the name of what was given to Shelf::keep()
    Version version;
};

// Failures are thrown as Error, with the archive's name, or as std::system_error: ESTALE if the path no longer leads to
// that version.
class Shelf {
public:
    explicit Shelf(std::string fasta) : fasta_(std::move(fasta)) {}

    // Before any other call: holds for good the only archive, which has no path.
    void keep(const Archive& archive, std::unique_ptr<Source> source);

    std::shared_ptr<const view::BamFile> bam(const Archive& archive);
    std::shared_ptr<const Buffer> index(const Archive& archive, view::IndexKind kind);

    // These read the archive only the first time, and has_index() reads just its two ends.
    std::uint64_t bam_bytes(const Archive& archive);
    bool has_index(const Archive& archive, view::IndexKind kind);
    std::uint64_t index_bytes(const Archive& archive, view::IndexKind kind);

private:
    struct Opened;

    struct Facts {
        std::optional<std::array<bool, 2>> has_indexes;
        std::optional<std::uint64_t> bam_bytes;
        std::optional<std::uint64_t> bai_bytes;
        std::optional<std::uint64_t> csi_bytes;
    };

    std::shared_ptr<Opened> open(const Archive& archive);
    void touch(const std::shared_ptr<Opened>& opened);

    template <class Value, class Find>
    Value remembered(const Archive& archive, std::optional<Value> Facts::*fact, Find find);

    const std::string fasta_;
    std::mutex mutex_;
    std::map<Version, std::weak_ptr<Opened>> opened_;
    std::size_t sweep_at_ = 0;
    std::list<std::shared_ptr<Opened>> recent_;  // the latest first
    std::shared_ptr<Opened> kept_;
    std::map<Version, Facts> facts_;
};

}  // namespace ransack::folder
