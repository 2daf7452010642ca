#include "reference/finder.hpp"

#include <xxhash.h>

#include <algorithm>
#include <cstdlib>

#include "base/fail.hpp"
#include "reference/md5_paths.hpp"

namespace ransack::reference {
namespace {

constexpr std::string_view kWays =
    "; give its FASTA with -T or in RANSACK_REFERENCE, or put the sequence under its MD5 in REF_PATH or REF_CACHE";

std::string setting(const char* name) {
    const char* const value = std::getenv(name);
    return value == nullptr ? "" : value;
}

// A file of REF_PATH or REF_CACHE: letters and nothing else.
struct BareSequence {
    explicit BareSequence(std::unique_ptr<TextFile> text)
        : file(std::move(text)), sequence(*file, file->size(), {{0, file->size(), file->size(), 0}}) {}

    std::unique_ptr<TextFile> file;
    Sequence sequence;
};

}  // namespace

std::uint64_t check_of(std::span<const Piece> pieces) {
    std::uint64_t check = 0;
    for (const Piece& piece : pieces) check = XXH3_64bits_withSeed(piece.codes, piece.length, check);
    return check;
}

// One contig's search through the places, in order. It notes why each would not do.
class Finder::Search {
public:
    // `contig` is null if salvage has lost its description.
    Search(std::uint32_t id, std::string name, const Contig* contig, bool by_md5)
        : id_(id), name_(std::move(name)), contig_(contig), by_md5_(by_md5) {}

    Found run(const std::string& preferred, const std::string& recorded) {
        Found found = in_fasta(preferred);
        if (!found && decisive_) fail();
        if (!found) found = in_fasta(setting("RANSACK_REFERENCE"));
        if (!found) found = in_folders("REF_PATH");
        if (!found) found = in_folders("REF_CACHE");
        if (!found) found = in_fasta(recorded);
        if (!found) fail();
        return found;
    }

    [[nodiscard]] const std::string& source() const { return source_; }

private:
    Found in_fasta(const std::string& path) {
        if (path.empty() || std::ranges::find(tried_, path) != tried_.end()) return nullptr;
        tried_.push_back(source_ = path);
        try {
            const std::shared_ptr<Fasta> fasta = Fasta::open(path);
            const Sequence* const sequence = contig_ != nullptr ? described(*fasta, path) : undescribed(*fasta, path);
            return sequence == nullptr ? nullptr : Found(fasta, sequence);
        } catch (const Error& error) {
            notes_.emplace_back(error.what());
            decisive_ = true;
            return nullptr;
        }
    }

    const Sequence* described(Fasta& fasta, const std::string& path) {
        const Sequence* const named = name_.empty() ? nullptr : fasta.find(name_, contig_->length, contig_->lines);
        if (named != nullptr && fits(*named, path)) return named;
        if (named == nullptr) notes_.push_back(path + " has no such contig");

        // Under another name, a length of its own is a good enough sign to try.
        const std::vector<const Sequence*> alike = fasta.of_length(contig_->length);
        for (const Sequence* other : alike) {
            if (other != named && ((alike.size() == 1 && !by_md5_) || other->md5() == contig_->md5)) return other;
        }
        decisive_ = named != nullptr && named->length() == contig_->length;
        return nullptr;
    }

    // Only the page's check can judge these.
    const Sequence* undescribed(Fasta& fasta, const std::string& path) {
        const Sequence* const sequence = name_.empty() ? fasta.numbered(id_) : fasta.find(name_);
        if (sequence == nullptr) notes_.push_back(path + " has no such contig");
        return sequence;
    }

    Found in_folders(const char* variable) {
        if (contig_ == nullptr) return nullptr;
        source_ = variable;
        for (const std::string& path : md5_paths(setting(variable), hexadecimal(contig_->md5))) {
            std::unique_ptr<TextFile> file = visit_text(path);
            if (!file) continue;
            const auto bare = std::make_shared<BareSequence>(std::move(file));
            if (fits(bare->sequence, path)) return {bare, &bare->sequence};
        }
        return nullptr;
    }

    bool fits(const Sequence& sequence, const std::string& path) {
        if (sequence.length() != contig_->length) {
            notes_.push_back("in " + path + " it has " + std::to_string(sequence.length()) + " bases");
            return false;
        }
        if (!by_md5_) return true;
        const std::optional<Digest> md5 = sequence.md5();
        if (md5 == contig_->md5) return true;
        notes_.push_back("in " + path +
                         (md5 ? " it is a different sequence, with MD5 " + hexadecimal(*md5)
                              : " its lines are not where they should be"));
        return false;
    }

    // Without a description, no more than the slice is at stake.
    [[noreturn]] void fail() const {
        std::string message = "the bases need contig " + (name_.empty() ? "number " + std::to_string(id_) : name_);
        message += " of the reference";
        if (contig_ != nullptr) {
            message += " (" + std::to_string(contig_->length) + " bases, MD5 " + hexadecimal(contig_->md5) + ")";
        }
        for (const std::string& note : notes_) message += (&note == notes_.data() ? ", but " : ", and ") + note;
        throw Error(contig_ != nullptr ? ErrorKind::invalid_argument : ErrorKind::corrupt, message.append(kWays));
    }

    const std::uint32_t id_;
    const std::string name_;
    const Contig* const contig_;
    const bool by_md5_;
    std::string source_;  // the last one tried
    std::vector<std::string> tried_;
    std::vector<std::string> notes_;
    bool decisive_ = false;  // the last FASTA could not be read, or had the contig with other bases
};

void Finder::prefer(const std::string& path) {
    const std::lock_guard lock(mutex_);
    preferred_ = path;
    chosen_.clear();
}

void Finder::learn(const ContigList& list) {
    const std::lock_guard lock(mutex_);
    remember(list);
}

void Finder::remember(const ContigList& list) {
    if (list.contigs.empty()) return;
    if (paths_.empty() || paths_.back() != list.path) paths_.push_back(list.path);
    for (const Contig& contig : list.contigs) known_.try_emplace(contig.id, Known{contig, paths_.size() - 1});
}

std::vector<std::pair<Contig, std::string>> Finder::contigs() const {
    const std::lock_guard lock(mutex_);
    std::vector<std::pair<Contig, std::string>> all;
    all.reserve(known_.size());
    for (const auto& [id, known] : known_) all.emplace_back(known.contig, paths_[known.path]);
    return all;
}

std::vector<std::string> Finder::sources() const {
    const std::lock_guard lock(mutex_);
    std::set<std::string_view> used;
    for (const auto& [id, choice] : chosen_) used.insert(*choice.source);
    return {used.begin(), used.end()};
}

void Finder::read(std::span<const Piece> pieces, std::uint64_t check) {
    for (const bool by_md5 : {false, true}) {
        if (try_read(pieces, by_md5) && check_of(pieces) == check) return;
    }
    fail_corrupt("the bases of the reference do not match their check");
}

bool Finder::try_read(std::span<const Piece> pieces, bool by_md5) {
    bool whole = true;
    each_contig(pieces, [&](std::span<const Piece> own) {
        const Found sequence = choose(own[0].contig, by_md5);
        try {
            whole &= std::uint64_t{own.back().start} + own.back().length <= sequence->length() && sequence->read(own);
        } catch (const Error& error) {
            if (by_md5) throw Error(ErrorKind::invalid_argument, std::string("the reference: ") + error.what());
            whole = false;
        }
    });
    return whole;
}

Finder::Found Finder::choose(std::uint32_t id, bool by_md5) {
    const std::lock_guard lock(mutex_);
    if (const auto chosen = chosen_.find(id); chosen != chosen_.end() && !by_md5) return chosen->second.sequence;
    if (!known_.contains(id) && archive_.lists) {
        for (const ContigList& list : archive_.lists(id)) remember(list);
    }
    const auto known = known_.find(id);
    const bool described = known != known_.end();
    const std::string recorded = described ? paths_[known->second.path] : paths_.empty() ? "" : paths_.back();
    Search search(id, archive_.name(id), described ? &known->second.contig : nullptr, by_md5);
    Found found = search.run(preferred_, recorded);
    chosen_[id] = {found, &*sources_.insert(search.source()).first};
    return found;
}

}  // namespace ransack::reference
