// Finds the bases that an open archive was stored against.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "reference/contig_list.hpp"
#include "reference/fasta/fasta.hpp"

namespace ransack::reference {

// What a page stores of the codes that it takes from the reference.
std::uint64_t check_of(std::span<const Piece> pieces);

// Several threads may use one at once. It opens nothing until bases are wanted.
class Finder {
public:
    // What it asks of the archive, from any thread.
    struct Archive {
        std::function<std::string(std::uint32_t)> name;                 // of a contig; empty if the header is lost
        std::function<std::vector<ContigList>(std::uint32_t)> lists{};  // more that may describe it, if it can seek
    };

    explicit Finder(Archive archive) : archive_(std::move(archive)) {}

    // The FASTA to try first, or none. If it has a contig's name and length but other bases, no other place is tried:
    // whoever names a file should learn that it will not do.
    void prefer(const std::string& path);

    void learn(const ContigList& list);

    // All that it has learnt, each with its FASTA's path.
    [[nodiscard]] std::vector<std::pair<Contig, std::string>> contigs() const;

    // The FASTA files that it has taken bases from, and REF_PATH or REF_CACHE.
    [[nodiscard]] std::vector<std::string> sources() const;

    // Fills the pieces, which are in order, with codes that have this check. Whole contigs are hashed only if the
    // first place found has others. Throws invalid_argument, naming the contig, if its bases are nowhere to be found.
    void read(std::span<const Piece> pieces, std::uint64_t check);

private:
    struct Known {
        Contig contig;
        std::size_t path;  // in paths_
    };

    // A sequence, and what keeps it alive.
    using Found = std::shared_ptr<const Sequence>;

    struct Choice {
        Found sequence;
        const std::string* source = nullptr;  // in sources_
    };

    class Search;

    bool try_read(std::span<const Piece> pieces, bool by_md5);
    Found choose(std::uint32_t id, bool by_md5);
    void remember(const ContigList& list);

    const Archive archive_;
    mutable std::mutex mutex_;
    std::string preferred_;
    std::vector<std::string> paths_;
    std::map<std::uint32_t, Known> known_;
    std::set<std::string> sources_;
    std::map<std::uint32_t, Choice> chosen_;
};

}  // namespace ransack::reference
