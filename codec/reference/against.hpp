// The reference that an archive is being written against.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "reference/contig_list.hpp"
#include "reference/fasta/fasta.hpp"

namespace ransack::reference {

// How well the reference served one slice, in positions that reads cover.
struct Fit {
    std::uint64_t covered = 0;
    std::uint64_t absent = 0;    // on contigs that the FASTA lacks
    std::uint64_t unlike = 0;    // elsewhere, where the reads say something else altogether
    std::uint64_t disowned = 0;  // the rest, if the MD tags were made against other bases
    std::uint64_t taken = 0;     // from the reference
    std::uint32_t first_absent = 0;
};

// Several threads may use one at once, after name_contigs().
class Against {
public:
    // The archive records `recorded`, or by default the absolute path.
    explicit Against(const std::string& path, const std::string& recorded = {});

    // Gives the header's name for each number.
    void name_contigs(std::function<std::string(std::uint32_t)> name) { name_ = std::move(name); }

    // Null if the FASTA lacks it.
    [[nodiscard]] const Sequence* sequence(std::uint32_t id) const;

    // The pieces are in order, and lie within their contigs' sequences.
    void read(std::span<const Piece> pieces) const;

    // Hashes those that no one has yet. The numbers rise, and each has a sequence.
    [[nodiscard]] ContigList describe(std::span<const std::uint32_t> ids) const;

    [[nodiscard]] const std::string& path() const { return path_; }
    [[nodiscard]] const std::string& recorded_path() const { return recorded_; }
    [[nodiscard]] std::string name(std::uint32_t id) const { return name_(id); }

    void note(const Fit& fit);

    // Sentences on a reference that plainly does not fit the slices noted.
    [[nodiscard]] std::vector<std::string> warnings() const;

private:
    [[noreturn]] void fail_moved(std::uint32_t id) const;

    const std::string path_;
    const std::shared_ptr<Fasta> fasta_;
    const std::string recorded_;
    std::function<std::string(std::uint32_t)> name_;
    mutable std::mutex mutex_;
    Fit total_;
};

}  // namespace ransack::reference
