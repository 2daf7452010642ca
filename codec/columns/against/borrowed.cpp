#include "columns/against/borrowed.hpp"

#include <algorithm>
#include <numeric>

#include "columns/values/numbers.hpp"
#include "reference/finder.hpp"

namespace ransack::columns {
namespace {

// Cuts a stretch where runs end, and calls visit(run, offset in the stretch, length) for each part.
template <class Visit>
void each_part(NumberView run_ends, const Stretch& stretch, Visit visit) {
    std::size_t run = std::ranges::upper_bound(run_ends, stretch.place) - run_ends.begin();
    for (std::uint32_t done = 0; done < stretch.length; ++run) {
        if (run == run_ends.size()) fail_corrupt("a stretch lies beyond the consensus");
        const std::uint32_t length = std::min(stretch.length - done, run_ends[run] - (stretch.place + done));
        if (length != 0) visit(run, done, length);
        done += length;
    }
}

reference::Piece piece_of(const Stretch& stretch, std::uint32_t offset, std::uint32_t length, std::uint8_t* codes) {
    return {stretch.contig(), static_cast<std::uint32_t>(stretch.start) + offset, length, codes};
}

Borrowed get_lists(Reader& whole) {
    const bool explains_tags = whole.in.varint_up_to(1) == 1;
    const Numbers runs = get_counted(whole, whole.keep);
    whole.claim_sum(runs);
    const Numbers stored_before = whole.keep.array<std::uint32_t>(runs.size());
    for (std::uint32_t run = 0, stored = 0; run < runs.size(); ++run) {
        stored_before[run] = stored;
        stored += run % 2 == 0 ? runs[run] : 0;
    }
    std::partial_sum(runs.begin(), runs.end(), runs.begin());
    return {runs, stored_before, get_changes(whole), explains_tags};
}

}  // namespace

ByteView put_borrowed(Writer& writer, Reads& reads, const Borrowing& borrowing) {
    writer.model = kBorrowingModel;
    writer.used(kReference);
    reads.borrows = true;
    if (borrowing.explains_tags) reads.reference = borrowing.unchanged;

    reference::ContigList list = reads.against->describe(borrowing.contigs);
    if (list.contigs.size() > kMaxListedContigs) std::swap(list, *reads.unlisted);
    writer.shared([&](Writer& whole) { put_contig_list(list, whole.out); });
    writer.shared([&](Writer& whole) {
        whole.out.push(borrowing.explains_tags ? 1 : 0);
        put_counted(whole, borrowing.runs, Cuts(borrowing.runs.size()));
        put_changes(whole, borrowing.unchanged, reads.consensus);
    });

    const MutableBytes stored = writer.scratch.array<std::uint8_t>(reads.consensus.size());
    std::uint8_t* end = stored.data();
    for (std::size_t run = 0, place = 0; run < borrowing.runs.size(); place += borrowing.runs[run++]) {
        if (run % 2 == 0) end = copy_wide(reads.consensus.subspan(place, borrowing.runs[run]), end);
    }
    return {stored.data(), end};
}

Borrowed get_borrowed(Reader& reader) {
    reader.in.take(reader.in.varint());  // the contigs, which the finder has from listed_contigs()
    return reader.shared([](Reader& whole) { return get_lists(whole); });
}

reference::ContigList listed_contigs(ByteView shared) {
    ByteReader in(shared, "a column");
    ByteReader list(in.take(in.varint()), "a list of contigs");
    return reference::get_contig_list(list);
}

void put_checks(Writer& writer, const Reads& reads, const Borrowing& borrowing) {
    const Numbers run_ends = writer.scratch.array<std::uint32_t>(borrowing.runs.size());
    std::partial_sum(borrowing.runs.begin(), borrowing.runs.end(), run_ends.begin());
    std::vector<std::vector<reference::Piece>> pieces(reads.pages.pages());
    for (const Stretch& stretch : reads.blocks.stretches) {
        each_part(run_ends, stretch, [&](std::size_t run, std::uint32_t offset, std::uint32_t length) {
            if (run % 2 == 0) return;
            pieces[stretch.page].push_back(
                piece_of(stretch, offset, length, &borrowing.unchanged[stretch.place + offset]));
        });
    }
    for (std::size_t page = 0; page < pieces.size(); ++page) {
        if (!pieces[page].empty()) writer.page(page).put(reference::check_of(pieces[page]));
    }
}

void Borrowed::fill(Reader& reader, Reads& reads) const {
    std::vector<reference::Piece> pieces;
    Queue room(reads.consensus);
    for (const Stretch& stretch : reads.blocks.stretches) {
        each_part(run_ends, stretch, [&](std::size_t run, std::uint32_t offset, std::uint32_t length) {
            const MutableBytes codes = room.take(length);
            if (run % 2 != 0) return pieces.push_back(piece_of(stretch, offset, length, codes.data()));
            reads.dna.expand(stored_before[run] + (stretch.place + offset - (run == 0 ? 0 : run_ends[run - 1])), codes);
        });
    }
    if (!pieces.empty()) {
        const auto check = reader.page().get<std::uint64_t>();
        if (reads.finder == nullptr) fail_corrupt("the bases need a reference");
        reads.finder->read(pieces, check);
    }
    reads.borrows = true;
    if (explains_tags) reads.reference = reads.keep.copy<std::uint8_t>(reads.consensus);
    changes.apply(reads.blocks.stretches, reads.consensus);
}

}  // namespace ransack::columns
