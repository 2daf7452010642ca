#include "columns/tags/computed.hpp"

#include <array>
#include <utility>

#include "columns/models/blocks.hpp"
#include "kernels/records.hpp"

namespace ransack::columns {
std::uint8_t* print_cigar(Text cigar, std::uint8_t* out) {
    if (cigar.empty()) *out++ = '*';
    for (std::size_t n = 0; n < cigar.size() / 4; ++n) {
        out = print_number(cigar_op(cigar, n) >> 4, out);
        *out++ = "MIDNSHP=XB??????"[cigar_op(cigar, n) & 15];
    }
    return out;
}

namespace {

// Returns the end of MD, and sets NM.
std::uint8_t* print_md(const Reads& reads, std::size_t i, const kernels::RecordLoops& loops, std::uint8_t* out,
                       std::uint32_t& edits) {
    const std::uint8_t* const bases = reads.bases.data();
    const std::uint8_t* const reference = reads.reference.data();
    std::size_t run = 0;
    const auto end_run = [&] { out = print_number(static_cast<std::uint32_t>(std::exchange(run, 0)), out); };
    walk_alignment(reads, i, [&](unsigned op, std::size_t base, std::size_t place, std::size_t length) {
        if (consumes_query(op) && consumes_reference(op)) {
            if (!is_one_match(reads.cigars[i]) && loops.same_bases(bases + base, reference + place, length))
                return void(run += length);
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
    return out;
}

}  // namespace

void compute_md_and_nm(Reads& reads) {
    constexpr std::size_t kLeastRoom = 16384;
    if (!reads.computed_nm.empty()) return;
    reads.need(ColumnId::md_reference);
    reads.computed_nm = reads.keep.filled<std::uint32_t>(reads.count);
    reads.computed_md = reads.keep.array<Text>(reads.count);
    const auto& loops = kernels::active<kernels::RecordLoops>();
    std::array<Text, 512> perfect{};  // by length: the MD of a read that matches throughout
    MutableBytes room;
    for (std::size_t i = 0; i < reads.count; ++i) {
        reads.computed_md[i] = {reads.bases.data(), 0};
        if (reads.blocks.kinds[i] != kAligned) continue;
        const std::size_t length = reads.length[i];
        const bool is_perfect =
            is_one_match(reads.cigars[i]) && length < perfect.size() &&
            loops.same_bases(&reads.bases[reads.starts[i]],
                             &reads.reference[reads.blocks.offsets[reads.blocks.firsts[i]]], length);
        if (is_perfect && !perfect[length].empty()) {
            reads.computed_md[i] = perfect[length];
            continue;
        }
        // Two bytes for each base, one for each deleted, and a number and a caret for each operation.
        const std::size_t most = 3 * length + 3 * reads.cigars[i].size() + 48;
        if (room.size() < most) room = reads.keep.array<std::uint8_t>(2 * most + kLeastRoom);
        reads.computed_md[i] = {room.data(), print_md(reads, i, loops, room.data(), reads.computed_nm[i])};
        room = room.subspan(reads.computed_md[i].size());
        if (is_perfect) perfect[length] = reads.computed_md[i];
    }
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
