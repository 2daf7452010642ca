// SEQ. The aligned bases vote on a consensus, which is stored once; each read then stores only where it differs.
#include <algorithm>
#include <utility>

#include "columns/against/borrowed.hpp"
#include "columns/models/blocks.hpp"
#include "columns/models/models.hpp"
#include "columns/values/dna.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

using Lanes = std::int8_t __attribute__((vector_size(16)));

// Boyer and Moore's majority vote: a base that disagrees wears down the leader's lead, and replaces it at 0.
// Vectors are aligned to the consensus, so that one read's stores forward to the next one's loads.
void vote(const std::uint8_t* bases, std::size_t length, std::size_t place, std::uint8_t* leaders,
          std::uint8_t* leads) {
    static constexpr std::array<std::int8_t, 48> kWindow = [] {
        std::array<std::int8_t, 48> window{};
        std::fill_n(window.begin() + 16, 16, -1);
        return window;
    }();
    const std::size_t end = place + length;
    auto started = load<Lanes>(&kWindow[16 - place % 16]);
    bases -= place % 16;
    for (std::size_t at = place - place % 16; at < end; at += 16, bases += 16) {
        prefetch(bases, 2048);
        const Lanes voting =
            std::exchange(started, ~Lanes{}) & load<Lanes>(&kWindow[32 - std::min<std::size_t>(end - at, 16)]);
        const auto base = load<Lanes>(bases);
        const auto lead = load<Lanes>(leads + at);
        auto leader = load<Lanes>(leaders + at);
        leader ^= (leader ^ base) & (lead == 0) & voting;
        const Lanes agrees = leader == base;
        store(leaders + at, leader);
        store(leads + at, lead + (voting & ((agrees & (lead < 100) & 1) | ~agrees)));
    }
}

// X says that a base is not the reference's, so it has no vote.
MutableBytes find_consensus(Reads& reads, MutableBytes leads) {
    const MutableBytes consensus = reads.keep.filled<std::uint8_t>(reads.blocks.size, 1);
    for (std::size_t i = 0; i < reads.count; ++i) {
        if (reads.blocks.kinds[i] == kNotAligned) continue;
        walk_alignment(reads, i, [&](unsigned op, std::size_t base, std::size_t place, std::size_t length) {
            if (op == kOpM || op == kOpEq)
                vote(reads.bases.data() + base, length, place, consensus.data(), leads.data());
        });
    }
    return consensus;
}

// Fills the consensus.
Borrowing settle_consensus(Reads& reads) {
    const Arena::Scope scope(reads.scratch);
    const MutableBytes leads = reads.scratch.filled<std::uint8_t>(reads.blocks.size + 16);
    reads.reference = reads.consensus = find_consensus(reads, leads);
    return reads.against == nullptr ? Borrowing() : choose_borrowing(reads, leads.first(reads.blocks.size));
}

void mark(std::uint8_t* bases, std::size_t length, std::uint8_t status) {
    for (std::size_t n = 0; n < length; ++n) bases[n] |= status;
}

// Goes through every read's bases in order. Both sides mark them alike; a Side moves the bases themselves:
//   begin(record), loose(bases, length), matched(bases, consensus, length), replaced(base, consensus code), end(record)
template <class Side>
void walk_bases(Reads& reads, std::size_t page, Side& side) {
    std::uint8_t* const bases = reads.bases.data();
    const std::uint8_t* const consensus = reads.consensus.data();
    for (std::size_t i = reads.pages.begin(page), end = reads.pages.end(page); i < end; ++i) {
        if (reads.blocks.kinds[i] == kNotAligned) {
            side.loose(bases + reads.starts[i], reads.length[i]);
            mark(bases + reads.starts[i], reads.length[i], kUnaligned);
            continue;
        }
        side.begin(i);
        walk_alignment(reads, i, [&](unsigned op, std::size_t base, std::size_t place, std::size_t length) {
            if (op == kOpM || op == kOpEq) {
                side.matched(bases + base, consensus + place, length);
            } else if (op == kOpX) {
                for (std::size_t n = 0; n < length; ++n) side.replaced(bases[base + n], consensus[place + n]);
            } else if (op == kOpI || op == kOpS) {
                side.loose(bases + base, length);
                mark(bases + base, length, op == kOpI ? kAtIndel : kUnaligned);
            } else if (op == kOpD && base > reads.starts[i]) {
                bases[base - 1] |= kAtIndel;
            }
        });
        side.end(i);
    }
}

// A gap is the number of agreeing bases before a mismatch, since the last one or the start of the read.
class Splitter {
public:
    // The consensus and the loose bases are coded as one, as clipped and unmapped bases often repeat it.
    Splitter(Arena& arena, Reads& reads, ByteView consensus)
        : reads_(reads),
          dna_(arena.array<std::uint8_t>(consensus.size() + reads.bases.size()).data()),
          dna_end_(copy_wide(consensus, dna_)) {}

    [[nodiscard]] ByteView dna() const { return {dna_, dna_end_}; }

    void begin(std::size_t) {
        first_gap_ = gaps.size();
        agreeing_ = 0;
    }

    void loose(const std::uint8_t* bases, std::size_t length) { dna_end_ = copy_wide({bases, length}, dna_end_); }

    void matched(std::uint8_t* bases, const std::uint8_t* consensus, std::size_t length) {
        std::size_t done = 0;
        each_difference(bases, consensus, length, [&](std::size_t at) {
            gaps.push_back(static_cast<std::uint32_t>(std::exchange(agreeing_, 0) + at - done));
            done = at + 1;
            replaced(bases[at], consensus[at]);
        });
        agreeing_ += length - done;
    }

    void replaced(std::uint8_t& base, std::uint8_t consensus) {
        found.push(base);
        expected.push(consensus);
        base |= kMismatched;
    }

    void end(std::size_t i) { reads_.mismatches[i] = static_cast<std::uint32_t>(gaps.size() - first_gap_); }

    Buffer found;
    Buffer expected;
    std::vector<std::uint32_t> gaps;

private:
    Reads& reads_;
    std::uint8_t* dna_;
    std::uint8_t* dna_end_;
    std::size_t first_gap_ = 0;
    std::size_t agreeing_ = 0;
};

// Replaced bases are filled in afterwards, as their stream needs the consensus under all of them as a plane.
class Joiner {
public:
    Joiner(Reads& reads, MutableBytes unaligned, Numbers gaps) : reads_(reads), unaligned_(unaligned), gaps_(gaps) {}

    void begin(std::size_t i) {
        left_ = reads_.mismatches[i];
        next_gap();
    }

    void loose(std::uint8_t* bases, std::size_t length) { copy_wide(unaligned_.take(length), bases); }

    void matched(std::uint8_t* bases, const std::uint8_t* consensus, std::size_t length) {
        prefetch(bases, 2048, 192);
        copy_wide({consensus, length}, bases);
        std::size_t done = 0;
        while (gap_ < length - done) {
            done += gap_ + 1;
            replaced(bases[done - 1], consensus[done - 1]);
            next_gap();
        }
        gap_ -= length - done;
    }

    void replaced(std::uint8_t& base, std::uint8_t consensus) {
        places.push_back(&base);
        expected.push(consensus);
        base = kMismatched;
    }

    void end(std::size_t) const {
        if (gap_ <= kNone) fail_corrupt("a mismatch lies beyond its read");
    }

    std::vector<std::uint8_t*> places;
    Buffer expected;

private:
    void next_gap() { gap_ = left_-- > 0 ? gaps_.pop() : std::uint64_t{1} << 40; }

    Reads& reads_;
    Queue<std::uint8_t> unaligned_;
    Queue<std::uint32_t> gaps_;
    std::int64_t left_ = 0;
    std::uint64_t gap_ = 0;
};

// For each gap: how many mismatches its read has left, up to 15, and above that whether it is the first and the strand.
ByteView gap_plane(Arena& arena, const Reads& reads, std::size_t gaps) {
    List<std::uint8_t> plane(arena, gaps);
    for (std::size_t i = 0; i < reads.count; ++i) {
        for (std::uint32_t left = reads.mismatches[i]; left > 0; --left) {
            plane.push(static_cast<std::uint8_t>(std::min(left, 15U) << 2 | (left == reads.mismatches[i] ? 2 : 0) |
                                                 ((reads.flag[i] & kReverse) != 0 ? 1 : 0)));
        }
    }
    return plane.span();
}

// A page's stretches lie in the slice's consensus in order. Between two of them, the other pages cover nothing (0),
// every position (1), or one less than the number says.
void put_places(Writer& writer, const Reads& reads) {
    List<std::uint32_t> moves(writer.scratch, reads.blocks.stretches.size());
    const Cuts cuts = reads.pages.derive(writer.scratch, [&](std::size_t page) {
        Stretch last{};
        for (const Stretch& stretch : reads.blocks.stretches.subspan(moves.size())) {
            if (stretch.page != page) break;
            const std::uint32_t skipped = stretch.place - (last.place + last.length);
            moves.push(skipped == 0 ? 0 : skipped == stretch.start - (last.start + last.length) ? 1 : skipped + 1);
            last = stretch;
        }
        return moves.size();
    });
    put_numbers(writer, moves.span(), cuts);
}

void get_places(Reader& reader, std::span<Stretch> stretches) {
    const NumberView moves = get_numbers(reader, reader.scratch, stretches.size());
    Stretch last{};
    for (std::size_t n = 0; n < moves.size(); last = stretches[n++]) {
        const auto gap = static_cast<std::uint32_t>(stretches[n].start - (last.start + last.length));
        stretches[n].place = last.place + last.length + (moves[n] == 0 ? 0 : moves[n] == 1 ? gap : moves[n] - 1);
    }
}

// Fills the consensus, and returns the loose bases. Whole lists have one page, whose consensus is the slice's.
MutableBytes get_page_dna(Reader& reader, Reads& reads) {
    const std::size_t total = reads.starts.back();
    const std::size_t implied = reader.paged() ? 0 : reads.blocks.size;
    const bool borrows = reader.model == kBorrowingModel;
    const Borrowed borrowed = borrows ? get_borrowed(reader) : Borrowed();
    reads.dna = reader.shared([&](Reader& whole) { return get_dna(whole, implied + whole.claim(whole.in.varint())); });
    if (reader.paged()) get_places(reader, reads.blocks.stretches);
    const std::uint64_t first_loose = reader.paged() ? reader.page().varint() : implied;
    const std::uint64_t loose_count = reader.paged() ? reader.page().varint() : reads.dna.size - implied;
    if (loose_count > total) fail_corrupt("a page has more loose bases than bases");
    reads.reference = reads.consensus = reads.keep.array<std::uint8_t>(reader.claim(reads.blocks.size));
    if (borrows) {
        borrowed.fill(reader, reads);
    } else {
        Queue room(reads.consensus);
        for (const Stretch& stretch : reads.blocks.stretches)
            reads.dna.expand(stretch.place, room.take(stretch.length));
    }
    const MutableBytes loose = reader.scratch.array<std::uint8_t>(loose_count);
    reads.dna.expand(first_loose, loose);
    return loose;
}

}  // namespace

void put_bases(Writer& writer, Reads& reads) {
    find_blocks(reads);
    const Borrowing borrowing = settle_consensus(reads);
    const ByteView stored = borrowing.runs.empty() ? reads.consensus : put_borrowed(writer, reads, borrowing);
    reads.mismatches = reads.keep.filled<std::uint32_t>(reads.count);
    if (reads.blocks.size != 0) writer.used(kConsensus);
    Splitter splitter(writer.scratch, reads, stored);
    const auto [loose_cuts, gap_cuts, found_cuts] = reads.pages.derive_each<3>(
        writer.scratch, [&](std::size_t page) { walk_bases(reads, page, splitter); },
        [&](std::size_t list) {
            return std::array{splitter.dna().size() - stored.size(), splitter.gaps.size(), splitter.found.size()}[list];
        });

    writer.shared([&](Writer& whole) {
        whole.out.put_varint(splitter.dna().size());
        put_dna(whole, splitter.dna());
    });
    put_places(writer, reads);
    for (std::size_t page = 0; page < reads.pages.pages(); ++page) {
        writer.page(page).put_varint(stored.size() + loose_cuts.begin(page));
        writer.page(page).put_varint(loose_cuts.size(page));
    }
    if (reads.borrows) put_checks(writer, reads, borrowing);
    put_hinted(writer, reads, reads.mismatches);
    ArrayPlanes of_gaps{gap_plane(writer.scratch, reads, splitter.gaps.size())};
    put_numbers(writer, splitter.gaps, gap_cuts, &of_gaps);
    ArrayPlanes of_found{splitter.expected.view()};
    put_stream(writer, splitter.found.view(), found_cuts, &of_found);
    put_stream(writer, reads.pads, reads.pages);
    if (!reads.borrows) reads.offer_hint(kMismatchHint);
}

void get_bases(Reader& reader, Reads& reads) {
    reads.need(ColumnId::flag);
    reads.need(ColumnId::cigar);
    find_blocks(reads);
    const MutableBytes loose = get_page_dna(reader, reads);
    reads.mismatches = get_hinted(reader, reads, reads.keep);
    const std::size_t gaps = reader.claim_sum(reads.mismatches);
    ArrayPlanes of_gaps{gap_plane(reader.scratch, reads, gaps)};

    reads.bases = reads.keep.array<std::uint8_t>(reads.starts.back());
    Joiner joiner(reads, loose, get_numbers(reader, reader.scratch, gaps, &of_gaps));
    walk_bases(reads, 0, joiner);
    ArrayPlanes of_found{joiner.expected.view()};
    const ByteView found = get_stream(reader, reader.scratch, joiner.places.size(), &of_found);
    for (std::size_t n = 0; n < found.size(); ++n) *joiner.places[n] |= found[n] & 15;
    reads.pads = get_stream(reader, reads.keep, reads.count);
}

}  // namespace ransack::columns
