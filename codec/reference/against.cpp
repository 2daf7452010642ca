#include "reference/against.hpp"

#include <algorithm>
#include <filesystem>

#include "ransack/error.hpp"

namespace ransack::reference {
namespace {

// A smaller FASTA is read through in a few milliseconds.
constexpr std::uint64_t kLargeFasta = std::uint64_t{4} << 20;

// Links are kept, as a link's name often outlasts its target's, unless the path leads back out of one.
std::string absolute_path(const std::string& path) {
    namespace fs = std::filesystem;
    std::error_code error;
    const fs::path plain = fs::absolute(path, error).lexically_normal();
    const bool lasting = !plain.string().starts_with("/dev/") && !plain.string().starts_with("/proc/");
    if (lasting && fs::equivalent(plain, path, error)) return plain;
    const fs::path real = fs::canonical(path, error);
    return error ? plain : real;
}

}  // namespace

Against::Against(const std::string& path, const std::string& recorded)
    : path_(path), fasta_(Fasta::open(path)), recorded_(recorded.empty() ? absolute_path(path) : recorded) {}

const Sequence* Against::sequence(std::uint32_t id) const { return fasta_->find(name_(id)); }

void Against::read(std::span<const Piece> pieces) const {
    each_contig(pieces, [&](std::span<const Piece> own) {
        const Sequence* const source = sequence(own[0].contig);
        if (source == nullptr || std::uint64_t{own.back().start} + own.back().length > source->length() ||
            !source->read(own)) {
            fail_moved(own[0].contig);
        }
    });
}

ContigList Against::describe(std::span<const std::uint32_t> ids) const {
    std::vector<const Sequence*> sources;
    for (const std::uint32_t id : ids) {
        sources.push_back(sequence(id));
        if (sources.back() == nullptr) fail_moved(id);
        sources.back()->start_md5();  // so that workers that want the same contigs share the work
    }
    ContigList list{recorded_, {}};
    for (std::size_t n = 0; n < ids.size(); ++n) {
        const std::optional<Digest> md5 = sources[n]->md5();
        if (!md5) fail_moved(ids[n]);
        const bool placed = fasta_->bytes() >= kLargeFasta && sources[n]->runs().size() == 1;
        Lines lines = placed ? sources[n]->runs()[0] : Lines{};
        if (lines.bases >= sources[n]->length()) lines.bytes = lines.bases;  // as with a .fai, so without
        list.contigs.push_back({ids[n], sources[n]->length(), *md5, lines});
    }
    return list;
}

void Against::fail_moved(std::uint32_t id) const {
    throw Error(ErrorKind::invalid_argument, "the lines of " + name_(id) + " in " + path_ +
                                                 " are not where they should be: the file is changing, or its .fai "
                                                 "is out of date");
}

void Against::note(const Fit& fit) {
    const std::lock_guard lock(mutex_);
    if (fit.absent != 0 && (total_.absent == 0 || fit.first_absent < total_.first_absent)) {
        total_.first_absent = fit.first_absent;
    }
    total_.covered += fit.covered;
    total_.absent += fit.absent;
    total_.unlike += fit.unlike;
    total_.disowned += fit.disowned;
    total_.taken += fit.taken;
}

std::vector<std::string> Against::warnings() const {
    const std::lock_guard lock(mutex_);
    std::vector<std::string> warnings;
    const auto warn = [&](std::uint64_t count, const std::string& where) {
        if (4 * count <= total_.covered) return;
        warnings.push_back("the reference " + path_ +
                           " does not fit the reads: " + std::to_string(100 * count / total_.covered) +
                           "% of the positions that they cover " + where);
    };
    if (total_.absent != 0) warn(total_.absent, "are on contigs that it lacks, such as " + name_(total_.first_absent));
    warn(total_.unlike, "are in stretches where it has other bases, or none");
    warn(total_.disowned, "have MD or NM tags that were made against other bases");
    if (total_.taken == 0) warnings.push_back("no bases came from " + path_ + ", so the archive needs no reference");
    return warnings;
}

}  // namespace ransack::reference
