#include "columns/tags/literals/chimeras.hpp"

#include <algorithm>
#include <map>

#include "columns/record.hpp"
#include "columns/tags/computed.hpp"

namespace ransack::columns {
namespace {

// A way is 6 * the edit distance + 2 * Clips, plus 1 for Lariat's habits: its positions count from 0, and its CIGARs
// are in sequencing order.
constexpr std::uint32_t kStyles = 6;
enum Clips : std::uint8_t { kAsTheyAre, kAllSoft, kAllHard };

Text first_field(Text text) { return {text.begin(), std::ranges::find(text, ',')}; }

// For each record, the first other record of the same read, or kNone.
NumberView find_partners(Arena& arena, Reads& reads) {
    const Numbers firsts = arena.filled<std::uint32_t>(2 * reads.count, kNone);
    const Numbers partners = arena.filled<std::uint32_t>(reads.count, kNone);
    for (std::uint32_t i = 0; i < reads.count; ++i) {
        std::uint32_t& first = firsts[2 * reads.heads[i] + ((reads.flag[i] & kSecond) != 0 ? 1 : 0)];
        partners[i] = first;
        first = std::min(first, i);
        if (first != i) partners[first] = std::min(partners[first], i);
    }
    return partners;
}

class Printer {
public:
    explicit Printer(const Reads& reads) : reads_(reads) {}

    // It lasts until the next call.
    Text print(Text reference, std::size_t partner, std::uint32_t way) {
        room_.clear();
        std::uint8_t* const first = room_.extend(reference.size() + 3 * reads_.cigars[partner].size() + 64);
        std::uint8_t* out = std::ranges::copy(reference, first).out;
        *out++ = ',';
        out = print_number(reads_.pos[partner] + 1 - way % 2, out);
        out = std::copy_n((reads_.flag[partner] & kReverse) != 0 ? ",-," : ",+,", 3, out);
        std::uint8_t* const cigar = out;
        const Text ops = reads_.cigars[partner];
        if (way % 2 == 0 || (reads_.flag[partner] & kReverse) == 0 || ops.empty()) {
            out = print_cigar(ops, out);
        } else {
            for (std::size_t end = ops.size(); end > 0; end -= 4) out = print_cigar(ops.subspan(end - 4, 4), out);
        }
        const std::uint32_t clips = way % kStyles / 2;
        if (clips != kAsTheyAre) std::replace(cigar, out, clips == kAllSoft ? 'H' : 'S', clips == kAllSoft ? 'S' : 'H');
        for (const std::uint32_t number : {reads_.mapq[partner], way / kStyles}) {
            *out++ = ',';
            out = print_number(number, out);
        }
        *out++ = ';';
        return {first, out};
    }

    // The way that gives the text, or kNone. It tries the last style that worked first.
    std::uint32_t way_of(Text text, std::size_t partner) {
        if (partner == kNone) return kNone;
        const std::uint8_t* const last = text.data() + (text.rend() - std::find(text.rbegin(), text.rend(), ','));
        const std::uint32_t edits = scan_number(last, text.data() + text.size()).value;
        for (std::uint32_t tried = 0; tried < kStyles; ++tried, style_ = (style_ + 1) % kStyles) {
            const std::uint32_t way = kStyles * edits + style_;
            if (same(text, print(first_field(text), partner, way))) return way;
        }
        return kNone;
    }

private:
    const Reads& reads_;
    Buffer room_;
    std::uint32_t style_ = 0;
};

}  // namespace

// A slice does not know its references' names, so the page's first text for each is a misfit that shows it.
Chimeras find_chimeras(Arena& arena, Reads& reads, NumberView records, TextView texts) {
    constexpr std::size_t kTrials = 24;
    if (texts.size() < std::max(4 * kTrials, reads.count / 64)) return {};
    const NumberView partners = find_partners(arena, reads);
    Printer printer(reads);
    std::size_t right = 0;
    for (std::size_t n = 0; n < texts.size(); n += texts.size() / kTrials)
        right += printer.way_of(texts[n], partners[records[n]]) != kNone ? 1 : 0;
    if (right < kTrials / 4) return {};

    const MutableBytes misfits = arena.filled<std::uint8_t>(texts.size(), 1);
    List<std::uint32_t> ways(arena, texts.size());
    const Cuts cuts = reads.cuts(records);
    for (std::size_t page = 0; page < cuts.pages(); ++page) {
        std::map<std::uint32_t, Text> names;
        for (std::size_t n = cuts.begin(page); n < cuts.end(page); ++n) {
            const std::uint32_t partner = partners[records[n]];
            if (partner == kNone) continue;
            Text& name = names[reads.ref[partner]];
            const Text own = first_field(texts[n]);
            const std::uint32_t way = std::ranges::equal(name, own) ? printer.way_of(texts[n], partner) : kNone;
            misfits[n] = way == kNone ? 1 : 0;
            ways.push_if(way != kNone, way);
            name = own;
        }
    }
    return {misfits, ways.span()};
}

void fill_chimeras(Reader& reader, Reads& reads, NumberView records, const Chimeras& chimeras, Texts texts) {
    for (const ColumnId column :
         {ColumnId::links, ColumnId::flag, ColumnId::ref, ColumnId::pos, ColumnId::cigar, ColumnId::mapq})
        reads.need(column);
    const NumberView partners = find_partners(reader.scratch, reads);
    Printer printer(reads);
    Queue ways(chimeras.ways);
    std::map<std::uint32_t, Text> names;
    for (std::size_t n = 0; n < texts.size(); ++n) {
        const std::uint32_t partner = partners[records[n]];
        if (chimeras.misfits[n] != 0) {
            if (partner != kNone) names[reads.ref[partner]] = first_field(texts[n]);
            continue;
        }
        if (partner == kNone) fail_corrupt("a split read has no other part");
        const Text text = printer.print(names[reads.ref[partner]], partner, ways.pop());
        reader.claim(text.size());
        texts[n] = reader.keep.copy(text);
    }
}

}  // namespace ransack::columns
