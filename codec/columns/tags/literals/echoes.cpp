#include "columns/tags/literals/echoes.hpp"

#include <algorithm>

#include "columns/record.hpp"
#include "columns/tags/computed.hpp"

namespace ransack::columns {
namespace {

// A position follows a comma and its strand. On the read's own strand it moves with the read's start; on the other it
// moves against the read's end.
std::uint8_t* move_hits(const Reads& reads, Text before, std::size_t from, std::size_t to, std::uint8_t* out) {
    const bool turned = ((reads.flag[from] ^ reads.flag[to]) & kReverse) != 0;
    const std::uint8_t own_strand = (reads.flag[to] & kReverse) != 0 ? '-' : '+';
    const std::uint32_t along = reads.pos[to] - reads.pos[from];
    const std::uint32_t against = reads.spans[from] - reads.spans[to] - along;
    for (const std::uint8_t *at = before.data(), *end = at + before.size(); at != end;) {
        *out++ = *at;
        if (*at++ != ',' || at == end || (*at != '+' && *at != '-')) continue;
        const ScannedNumber position = scan_number(at + 1, end);
        if (position.digits == 0) continue;
        const std::uint8_t strand = *at ^ (turned ? '+' ^ '-' : 0);
        *out++ = strand;
        out = print_number(position.value + (strand == own_strand ? along : against), out);
        at += 1 + position.digits;
    }
    return out;
}

// The first and last fields stay. Those between are POS, the strand, the CIGAR and MAPQ.
std::uint8_t* describe_alignment(const Reads& reads, Text before, std::size_t record, std::uint8_t* out) {
    out = std::copy(before.begin(), std::ranges::find(before, ','), out);
    *out++ = ',';
    out = print_number(reads.pos[record] + 1, out);
    out = std::copy_n((reads.flag[record] & kReverse) != 0 ? ",-," : ",+,", 3, out);
    out = print_cigar(reads.cigars[record], out);
    *out++ = ',';
    out = print_number(reads.mapq[record], out);
    *out++ = ',';
    return std::copy(std::find(before.rbegin(), before.rend(), ',').base(), before.end(), out);
}

class Guesser {
public:
    Guesser(const Reads& reads, Echo echo, NumberView records) : reads_(reads), echo_(echo), records_(records) {}

    // Text n, given text n - 1. It lasts until the next call.
    Text guess(std::size_t n, Text before) {
        room_.clear();
        const bool moved = echo_ == Echo::moved_hits;
        std::uint8_t* const first = room_.extend(4 * before.size() + 3 * reads_.cigars[records_[n]].size() + 64);
        return {first, moved ? move_hits(reads_, before, records_[n - 1], records_[n], first)
                             : describe_alignment(reads_, before, records_[n], first)};
    }

private:
    const Reads& reads_;
    Echo echo_;
    NumberView records_;
    Buffer room_;
};

}  // namespace

// Texts that merely repeat do not count, nor do columns too small to repay the time.
std::optional<Echo> find_echo(Reads& reads, NumberView records, TextView texts) {
    constexpr std::size_t kTrials = 24;
    if (texts.size() < std::max(4 * kTrials, reads.count / 16) || std::ranges::find(texts[0], ',') == texts[0].end())
        return {};
    for (const Echo echo : {Echo::moved_hits, Echo::own_alignment}) {
        Guesser guesser(reads, echo, records);
        std::size_t right = 0;
        for (std::size_t trial = 0; trial < kTrials; ++trial) {
            const std::size_t n = 1 + trial * (texts.size() / kTrials);
            right += !same(texts[n], texts[n - 1]) && same(texts[n], guesser.guess(n, texts[n - 1])) ? 1 : 0;
        }
        if (right >= kTrials / 4) return echo;
    }
    return {};
}

ByteView find_misfits(Arena& arena, Reads& reads, Echo echo, NumberView records, TextView texts) {
    const MutableBytes misfits = arena.filled<std::uint8_t>(texts.size(), 1);
    Guesser guesser(reads, echo, records);
    const Cuts cuts = reads.cuts(records);
    for (std::size_t page = 0; page < cuts.pages(); ++page) {
        for (std::size_t n = cuts.begin(page) + 1; n < cuts.end(page); ++n)
            misfits[n] = same(texts[n], guesser.guess(n, texts[n - 1])) ? 0 : 1;
    }
    return misfits;
}

void fill_echoes(Reader& reader, Reads& reads, Echo echo, NumberView records, ByteView misfits, Texts texts) {
    for (const ColumnId column : {ColumnId::flag, ColumnId::pos, ColumnId::cigar, ColumnId::mapq}) reads.need(column);
    if (!misfits.empty() && misfits[0] == 0) fail_corrupt("a page's first text follows from no other");
    Guesser guesser(reads, echo, records);
    for (std::size_t n = 1; n < texts.size(); ++n) {
        if (misfits[n] != 0) continue;
        const Text text = guesser.guess(n, texts[n - 1]);
        reader.claim(text.size());
        texts[n] = reader.keep.copy(text);
    }
}

}  // namespace ransack::columns
