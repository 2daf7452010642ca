#include "columns/tags/computed.hpp"

#include <utility>

#include "columns/models/blocks.hpp"

namespace ransack::columns {
std::uint8_t* print_cigar(Text cigar, std::uint8_t* out) {
    if (cigar.empty()) *out++ = '*';
    for (std::size_t n = 0; n < cigar.size() / 4; ++n) {
        out = print_number(cigar_op(cigar, n) >> 4, out);
        *out++ = "MIDNSHP=XB??????"[cigar_op(cigar, n) & 15];
    }
    return out;
}

void compute_md_and_nm(Reads& reads) {
    if (!reads.computed_nm.empty()) return;
    reads.need(ColumnId::md_reference);
    reads.computed_nm = reads.keep.filled<std::uint32_t>(reads.count);
    const Arena::Scope scope(reads.scratch);
    const Numbers ends = reads.scratch.array<std::uint32_t>(reads.count);
    const std::uint8_t* const bases = reads.bases.data();
    const std::uint8_t* const reference = reads.reference.data();
    Buffer all;
    for (std::size_t i = 0; i < reads.count; ends[i++] = static_cast<std::uint32_t>(all.size())) {
        if (reads.blocks.kinds[i] != kAligned) continue;
        // Two bytes for each base, one for each deleted, and a number and a caret for each operation.
        std::uint8_t* out = all.extend(3 * std::size_t{reads.length[i]} + 3 * reads.cigars[i].size() + 48);
        std::size_t run = 0;
        std::size_t edits = 0;
        const auto end_run = [&] { out = print_number(static_cast<std::uint32_t>(std::exchange(run, 0)), out); };
        walk_alignment(reads, i, [&](unsigned op, std::size_t base, std::size_t place, std::size_t length) {
            if (consumes_query(op) && consumes_reference(op)) {
                std::size_t done = 0;
                each_difference(bases + base, reference + place, length, [&](std::size_t at) {
                    run += at - done;
                    end_run();
                    *out++ = kBaseLetters[reference[place + at]];
                    done = at + 1;
                    ++edits;
                });
                run += length - done;
            } else if (op == kOpD) {
                end_run();
                *out++ = '^';
                for (std::size_t n = 0; n < length; ++n) *out++ = kBaseLetters[reference[place + n]];
            }
            edits += op == kOpI || op == kOpD ? length : 0;
        });
        end_run();
        all.resize(static_cast<std::size_t>(out - all.data()));
        reads.computed_nm[i] = static_cast<std::uint32_t>(edits);
    }
    const std::uint8_t* const kept = reads.keep.copy(all.view()).data();
    reads.computed_md = reads.keep.array<Text>(reads.count);
    for (std::size_t i = 0; i < reads.count; ++i)
        reads.computed_md[i] = {kept + (i == 0 ? 0 : ends[i - 1]), kept + ends[i]};
}

TextView cigar_texts(Reads& reads) {
    if (!reads.computed_cigars.empty()) return reads.computed_cigars;
    reads.need(ColumnId::cigar);
    std::size_t room = reads.count;
    for (const Text cigar : reads.cigars) room += cigar.size() / 4 * 10;
    std::uint8_t* out = reads.keep.array<std::uint8_t>(room).data();
    reads.computed_cigars = reads.keep.array<Text>(reads.count);
    for (std::size_t i = 0; i < reads.count; ++i) {
        const std::uint8_t* const first = out;
        out = print_cigar(reads.cigars[i], out);
        reads.computed_cigars[i] = {first, out};
    }
    return reads.computed_cigars;
}

NumberView quality_scores(Reads& reads) {
    if (!reads.computed_scores.empty()) return reads.computed_scores;
    reads.need(ColumnId::qual);
    reads.computed_scores = reads.keep.filled<std::uint32_t>(reads.count);
    for (std::size_t i = 0; i < reads.count; ++i) {
        if (reads.quality_starts[i] == kNone) continue;
        std::uint32_t score = 0;
        for (const std::uint8_t quality : reads.qualities.subspan(reads.quality_starts[i], reads.length[i])) {
            score += quality >= 15 ? quality : 0;
        }
        reads.computed_scores[i] = score;
    }
    return reads.computed_scores;
}

}  // namespace ransack::columns
