#include "columns/models/bisulfite/calls.hpp"

#include <algorithm>
#include <string_view>

#include "columns/models/blocks.hpp"

namespace ransack::columns {
namespace {

constexpr std::uint8_t kA = 1;
constexpr std::uint8_t kC = 2;
constexpr std::uint8_t kG = 4;
constexpr std::uint8_t kT = 8;

// 0 to 2 for CG, CHG and CHH; 3 if the read shows only CH, and 4 if only the C. 0 stands for a base not shown.
unsigned context_of(std::uint8_t partner, std::uint8_t next, std::uint8_t second) {
    if (next == partner) return 0;
    if (next == 0) return 4;
    return second == partner ? 1 : second != 0 ? 2 : 3;
}

// `under` is the reference under each base, or 0, with two more zeros on either side.
void call_read(const std::uint8_t* bases, const std::uint8_t* under, MutableBytes calls) {
    int lead = 0;  // of the conversions of C over those of G
    for (std::size_t at = 0; at < calls.size(); ++at) {
        const unsigned pair = under[at] << 4 | (bases[at] & 15);
        lead += (pair == (kC << 4 | kT) ? 1 : 0) - (pair == (kG << 4 | kA) ? 1 : 0);
    }
    for (std::size_t at = 0; at < calls.size(); ++at) {
        const std::uint8_t* here = under + at;
        const std::uint8_t base = bases[at] & 15;
        unsigned call = 0;
        if (*here == kC && lead >= 0 && (base == kC || base == kT)) {
            call = 1 + 2 * context_of(kG, here[1], here[2]) + (base == kT ? 1 : 0);
        } else if (*here == kG && lead <= 0 && (base == kG || base == kA)) {
            call = 1 + 2 * context_of(kC, here[-1], here[-2]) + (base == kA ? 1 : 0);
        }
        calls[at] = static_cast<std::uint8_t>(call != 0 && lead == 0 ? (*here == kC ? 11 : 12) : call);
    }
}

}  // namespace

bool is_methylation_calls(ByteView letters) {
    const ByteView sample = letters.first(std::min<std::size_t>(letters.size(), 1024));
    return std::ranges::all_of(
        sample, [](char letter) { return std::string_view(".zZxXhHuU").find(letter) != std::string_view::npos; });
}

ByteView expected_calls(Arena& arena, Reads& reads, NumberView records, NumberView starts) {
    reads.need(ColumnId::md_reference);
    const MutableBytes calls = arena.filled<std::uint8_t>(starts.back());
    Bytes under;
    for (std::size_t n = 0; n < records.size(); ++n) {
        const std::size_t i = records[n];
        if (reads.blocks.kinds[i] != kAligned) continue;
        under.assign(reads.length[i] + 4, 0);
        walk_alignment(reads, i, [&](unsigned op, std::size_t base, std::size_t place, std::size_t length) {
            if (consumes_query(op) && consumes_reference(op))
                std::copy_n(reads.reference.data() + place, length, &under[2 + base - reads.starts[i]]);
        });
        const MutableBytes own = calls.subspan(starts[n], reads.length[i]);
        call_read(reads.bases.data() + reads.starts[i], &under[2], own);
        if ((reads.flag[i] & kReverse) != 0) std::ranges::reverse(own);
    }
    return calls;
}

}  // namespace ransack::columns
