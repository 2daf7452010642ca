// Costs are in bits. A base that the slice stores takes 2, and one from the reference takes none unless it differs.
#include "columns/against/choose.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "columns/values/dna.hpp"
#include "columns/values/dna/matches.hpp"

namespace ransack::columns {
namespace {

constexpr std::uint32_t kWindowBases = 32;
constexpr std::int64_t kSwitchCost = 24;

// It puts the break-even at two differences in five bases, where they are dense enough to cost this little.
constexpr std::int64_t kDifferenceCost = 5;

struct Window {
    std::uint32_t place;
    std::uint32_t contig;
    std::uint32_t length;
    std::uint8_t differences;
    bool available;
    bool taken;

    [[nodiscard]] std::int64_t gain() const { return 2 * std::int64_t{length} - kDifferenceCost * differences; }
};

// Mismatches in a sample of reads.
struct Claims {
    std::uint64_t bases = 0;
    std::uint64_t claimed = 0;   // by their tags
    std::uint64_t disputed = 0;  // how far the reference's own counts are from those
};

std::uint32_t mismatches_in(Text md) {
    std::uint32_t count = 0;
    bool deleted = false;
    for (const std::uint8_t byte : md) {
        deleted = byte == '^' || (deleted && !is_digit(byte));
        count += deleted || is_digit(byte) ? 0 : 1;
    }
    return count;
}

// About what put_dna() would spend.
std::uint64_t dna_cost(Arena& scratch, ByteView bases) {
    const Arena::Scope scope(scratch);
    const MutableBytes codes = scratch.array<std::uint8_t>(bases.size());
    std::ranges::transform(bases, codes.begin(), two_bit_code);
    std::uint64_t cost = 2 * codes.size();
    for (const DnaMatch& match : find_dna_matches(scratch, codes)) {
        cost += match.kind == kResumed ? 10 : 40;
        cost -= 2 * match.length;
    }
    return cost;
}

// Those of all the pages, joined where they touch.
std::vector<Stretch> slice_stretches(const Reads& reads) {
    std::vector<Stretch> all(reads.blocks.stretches.begin(), reads.blocks.stretches.end());
    if (reads.pages.pages() > 1) std::ranges::sort(all, {}, &Stretch::start);
    std::vector<Stretch> joined;
    for (const Stretch& stretch : all) {
        if (joined.empty() || stretch.start > joined.back().start + joined.back().length) joined.push_back(stretch);
        Stretch& last = joined.back();
        last.length = std::max<std::uint32_t>(last.length, stretch.start + stretch.length - last.start);
    }
    return joined;
}

Buffer loose_bases(const Reads& reads) {
    Buffer loose;
    for (std::size_t i = 0; i < reads.count; ++i) {
        if (reads.blocks.kinds[i] == kNotAligned) {
            loose.append(reads.bases.subspan(reads.starts[i], reads.length[i]));
        } else if (reads.matched[i] != reads.length[i]) {
            walk_alignment(reads, i, [&](unsigned op, std::size_t base, std::size_t, std::size_t length) {
                if (op == kOpI || op == kOpS) loose.append(reads.bases.subspan(base, length));
            });
        }
    }
    return loose;
}

class Chooser {
public:
    Chooser(Reads& reads, ByteView leads)
        : reads_(reads),
          against_(*reads.against),
          leads_(leads),
          theirs_(reads.keep.filled<std::uint8_t>(leads.size())) {}

    Borrowing run() {
        read_reference(slice_stretches(reads_));
        mark_cheapest_path();
        for (const Window& window : windows_) fit_.unlike += window.taken ? 0 : window.length;
        fit_.unlike -= fit_.absent;
        const Claims claims = sample_claims();
        borrowing_.explains_tags = claims.disputed <= claims.claimed;
        if (!borrowing_.explains_tags && 50 * claims.disputed > claims.bases) {
            fit_.disowned = fit_.covered - fit_.absent - fit_.unlike;
        }
        keep_contigs_that_pay();
        if (pays()) settle();
        against_.note(fit_);
        return std::move(borrowing_);
    }

private:
    // Leaves code 0, which no FASTA gives, wherever the reference has no base.
    void read_reference(std::span<const Stretch> stretches) {
        std::vector<reference::Piece> pieces;
        const reference::Sequence* sequence = nullptr;
        for (std::uint32_t contig = kNone; const Stretch& stretch : stretches) {
            if (stretch.contig() != std::exchange(contig, stretch.contig())) sequence = against_.sequence(contig);
            const auto start = static_cast<std::uint32_t>(stretch.start);
            if (sequence == nullptr && fit_.absent == 0) fit_.first_absent = contig;
            fit_.absent += sequence == nullptr ? stretch.length : 0;
            const std::uint64_t end = sequence == nullptr ? 0 : sequence->length();
            const auto within = static_cast<std::uint32_t>(
                std::min<std::uint64_t>(stretch.length, end - std::min<std::uint64_t>(end, start)));
            if (within != 0) pieces.push_back({contig, start, within, &theirs_[stretch.place]});
            for (std::uint32_t at = 0; at < within; at += kWindowBases) {
                windows_.push_back({stretch.place + at, contig, std::min(kWindowBases, within - at), 0, true, false});
            }
            if (within < stretch.length) {
                windows_.push_back({stretch.place + within, contig, stretch.length - within, 0, false, false});
            }
        }
        against_.read(pieces);
        fit_.covered = theirs_.size();
        for (Window& window : windows_) {
            if (!window.available) continue;
            each_difference(&reads_.consensus[window.place], &theirs_[window.place], window.length,
                            [&](std::size_t at) { window.differences += leads_[window.place + at] != 0 ? 1 : 0; });
        }
    }

    // Viterbi's algorithm over two states, which needs only the difference between their best gains so far.
    void mark_cheapest_path() {
        const Arena::Scope scope(reads_.scratch);
        const auto advantages = reads_.scratch.array<std::int16_t>(windows_.size());
        std::int64_t advantage = 0;
        for (std::size_t n = 0; n < windows_.size(); ++n) {
            advantage = windows_[n].available ? std::clamp(advantage, -kSwitchCost, kSwitchCost) + windows_[n].gain()
                                              : -2 * kSwitchCost;
            advantages[n] = static_cast<std::int16_t>(advantage);
        }
        bool taken = advantage > 0;
        for (std::size_t n = windows_.size(); n-- > 0;) {
            taken = advantages[n] > (taken ? -kSwitchCost : kSwitchCost);
            windows_[n].taken = taken;
        }
    }

    [[nodiscard]] Claims sample_claims() const {
        constexpr std::size_t kSample = 512;
        auto tag = std::ranges::find_if(reads_.tags, [](const TagColumn& column) { return column.is("MD", 'Z'); });
        if (tag == reads_.tags.end()) {
            tag = std::ranges::find_if(reads_.tags, [](const TagColumn& column) { return column.is("NM", 'i'); });
        }
        Claims claims;
        if (tag == reads_.tags.end()) return claims;
        for (std::size_t value = 0; value < tag->records.size(); value += tag->records.size() / kSample + 1) {
            const std::size_t i = tag->records[value];
            if (reads_.blocks.kinds[i] != kAligned) continue;
            std::uint64_t seen = 0;
            std::uint64_t gapped = 0;
            walk_alignment(reads_, i, [&](unsigned op, std::size_t base, std::size_t place, std::size_t length) {
                if (op == kOpI || op == kOpD) gapped += length;
                if (!consumes_query(op) || !consumes_reference(op)) return;
                each_difference(reads_.bases.data() + base, theirs_.data() + place, length,
                                [&](std::size_t) { ++seen; });
            });
            if (3 * seen > reads_.matched[i]) continue;  // it lies where the reference is not taken
            const std::uint64_t edits =
                tag->numeric() ? tag->numbers[value] : mismatches_in(tag->texts[value]) + gapped;
            const std::uint64_t claimed = edits - std::min(edits, gapped);
            claims.bases += reads_.matched[i];
            claims.claimed += claimed;
            claims.disputed += std::max(seen, claimed) - std::min(seen, claimed);
        }
        return claims;
    }

    void keep_contigs_that_pay() {
        for (auto first = windows_.begin(); first != windows_.end();) {
            const auto end =
                std::find_if(first, windows_.end(), [&](const Window& w) { return w.contig != first->contig; });
            std::int64_t gain = 0;
            for (const Window& window : std::span(first, end)) gain += window.taken ? window.gain() : 0;
            if (gain > std::int64_t{8 * reference::kContigBytes}) {
                borrowing_.contigs.push_back(first->contig);
            } else {
                for (Window& window : std::span(first, end)) window.taken = false;
            }
            first = end;
        }
    }

    // Repeats can make a consensus far cheaper than two bits a base, and loose bases can copy only what is stored. So
    // unless the margin is wide and they are few, both ways are tried.
    [[nodiscard]] bool pays() const {
        std::uint64_t taken = 0;
        std::uint64_t differences = 0;
        for (const Window& window : windows_) {
            taken += window.taken ? window.length : 0;
            differences += window.taken ? window.differences : 0;
        }
        // The reads' own mismatches cost as much either way.
        const std::uint64_t changes = borrowing_.explains_tags ? 0 : differences;
        const std::uint64_t cost =
            8 * (32 + against_.recorded_path().size() + reference::kContigBytes * borrowing_.contigs.size()) +
            changes * (2 + std::bit_width(taken / (changes + 1)));
        if (cost >= 2 * taken) return false;
        const Buffer loose = loose_bases(reads_);
        if (16 * cost < 2 * taken && loose.size() < taken) return true;
        Buffer with;
        Buffer without;
        for (const Window& window : windows_) {
            if (!window.taken) with.append(reads_.consensus.subspan(window.place, window.length));
        }
        with.append(loose.view());
        without.append(reads_.consensus);
        without.append(loose.view());
        // Within the estimates' error, the user gets what was asked for.
        const std::uint64_t leaning = reads_.bases.size() / 512;
        return cost + dna_cost(reads_.scratch, with.view()) < dna_cost(reads_.scratch, without.view()) + leaning;
    }

    // A difference that one read alone supports is left to that read, where it is cheapest and tells QUAL and the
    // tags something. That would cost a correction too if MD were made against other bases.
    void settle() {
        const std::uint8_t too_small = borrowing_.explains_tags ? 1 : 0;
        std::vector<std::uint32_t>& runs = borrowing_.runs;
        runs.push_back(0);
        for (const Window& window : windows_) {
            if (window.taken != (runs.size() % 2 == 0)) runs.push_back(0);
            runs.back() += window.length;
            std::uint8_t* const ours = &reads_.consensus[window.place];
            std::uint8_t* const theirs = &theirs_[window.place];
            if (!window.taken) {
                std::copy_n(ours, window.length, theirs);
                continue;
            }
            fit_.taken += window.length;
            each_difference(ours, theirs, window.length, [&](std::size_t at) {
                if (leads_[window.place + at] <= too_small) ours[at] = theirs[at];
            });
        }
        borrowing_.unchanged = theirs_;
    }

    Reads& reads_;
    reference::Against& against_;
    const ByteView leads_;
    const MutableBytes theirs_;
    std::vector<Window> windows_;
    reference::Fit fit_;
    Borrowing borrowing_;
};

}  // namespace

Borrowing choose_borrowing(Reads& reads, ByteView leads) { return Chooser(reads, leads).run(); }

}  // namespace ransack::columns
