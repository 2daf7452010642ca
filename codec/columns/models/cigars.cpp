// Read lengths and CIGARs. A CIGAR is a pattern of operations, and a length for each that nothing else gives away: the
// read's length gives its last match, and a splice junction seen lately gives an intron and the match before it.
#include <algorithm>
#include <array>

#include "columns/models/blocks.hpp"
#include "columns/models/models.hpp"
#include "columns/record.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/strings.hpp"

namespace ransack::columns {
namespace {

// Marks in a pattern, above the operation.
constexpr std::uint8_t kImplied = 0x10;     // it takes the rest of the read
constexpr std::uint8_t kAtJunction = 0x20;  // it ends at a known junction, and the next operation is that intron
constexpr std::uint8_t kKnownIntron = 0x30;
constexpr std::uint8_t kMarks = 0x30;
constexpr std::uint32_t kMaxOpLength = (1U << 28) - 1;

// The junctions seen lately, most recent first.
class Junctions {
public:
    struct Junction {
        std::uint32_t donor;
        std::uint32_t intron;

        bool operator==(const Junction&) const = default;
    };

    // How many junctions that a match from `at` could reach come before this one, or kNone if it is not there.
    std::uint32_t rank_of(Junction junction, std::uint32_t at, std::uint32_t reach) const {
        std::uint32_t rank = 0;
        for (const Junction& known : recent_) {
            if (!reaches(known, at, reach)) continue;
            if (known == junction) return rank;
            ++rank;
        }
        return kNone;
    }

    [[nodiscard]] Junction at_rank(std::uint32_t rank, std::uint32_t at, std::uint32_t reach) const {
        for (const Junction& known : recent_) {
            if (reaches(known, at, reach) && rank-- == 0) return known;
        }
        fail_corrupt("a CIGAR names an unknown splice junction");
    }

    void see(Junction junction) {
        const auto found = std::find(recent_.begin(), recent_.end() - 1, junction);
        std::copy_backward(recent_.begin(), found, found + 1);
        recent_[0] = junction;
    }

private:
    static bool reaches(Junction junction, std::uint32_t at, std::uint32_t reach) {
        return junction.intron != 0 && junction.donor - at <= std::min(reach, kMaxOpLength);
    }

    std::array<Junction, 32> recent_{};
};

bool is_match(unsigned op) { return op == kOpM || op == kOpEq || op == kOpX; }

// The pattern of most reads.
bool is_all_implied(Text pattern) { return pattern.size() == 1 && pattern[0] == (kImplied | kOpM); }

// The lengths that are stored, in a list for each operation, with the operations on either side as planes.
class LengthLists {
public:
    LengthLists(Arena& arena, TextView patterns) {
        std::array<std::size_t, 64> counts{};
        for (const Text pattern : patterns) {
            if (is_all_implied(pattern)) continue;
            for (const std::uint8_t op : pattern) ++counts[op & 63];
        }
        junctions = counts[kAtJunction | kOpM] + counts[kAtJunction | kOpEq] + counts[kAtJunction | kOpX];
        for (unsigned op = 0; op < 16; ++op) around_[op] = {arena, counts[op]};
        for (const Text pattern : patterns) {
            if (is_all_implied(pattern)) continue;
            for (std::size_t n = 0; n < pattern.size(); ++n) {
                if (pattern[n] >= 16) continue;
                const unsigned before = n == 0 ? 15 : pattern[n - 1] & 15;
                const unsigned after = n + 1 == pattern.size() ? 15 : pattern[n + 1] & 15;
                around_[pattern[n]].push(static_cast<std::uint8_t>(after << 4 | before));
            }
        }
    }

    [[nodiscard]] ByteView around(unsigned op) const { return around_[op].span(); }

    std::size_t junctions = 0;

private:
    std::array<List<std::uint8_t>, 16> around_;
};

void summarise(Reads& reads) {
    reads.spans = reads.keep.array<std::uint32_t>(reads.count);
    reads.matched = reads.keep.array<std::uint32_t>(reads.count);
    reads.cigar_hint = reads.keep.array<std::uint8_t>(reads.count);
    for (std::size_t i = 0; i < reads.count; ++i) {
        const std::size_t count = reads.cigars[i].size() / 4;
        if (is_one_match(reads.cigars[i])) {
            reads.spans[i] = reads.matched[i] = cigar_op(reads.cigars[i], 0) >> 4;
            reads.cigar_hint[i] = 1;
            continue;
        }
        std::uint64_t span = 0;
        std::uint32_t matched = 0;
        unsigned kinds = 0;
        for (std::size_t n = 0; n < count; ++n) {
            const std::uint32_t op = cigar_op(reads.cigars[i], n);
            span += consumes_reference(op & 15) ? op >> 4 : 0;
            matched += is_match(op & 15) ? op >> 4 : 0;
            kinds |= 1U << (op & 15);
        }
        reads.spans[i] = static_cast<std::uint32_t>(std::min<std::uint64_t>(span, 1U << 31));
        reads.matched[i] = matched;
        reads.cigar_hint[i] = static_cast<std::uint8_t>((kinds & 0x3e) << 2 | std::min<std::size_t>(count, 7));
    }
}

// The operation that the read's length gives: its last match, if the lengths add up.
std::size_t implied_op(Text cigar, std::uint32_t length) {
    std::uint64_t query = 0;
    std::size_t last = kNone;
    for (std::size_t n = 0; n < cigar.size() / 4; ++n) {
        const std::uint32_t op = cigar_op(cigar, n);
        query += consumes_query(op & 15) ? op >> 4 : 0;
        last = is_match(op & 15) ? n : last;
    }
    return query == length ? last : kNone;
}

// For the records from `first` up to `end`, which are a page.
void make_patterns(const Reads& reads, std::size_t first, std::size_t end, Texts patterns, std::uint8_t*& pattern,
                   List<std::uint32_t>& ranks) {
    Junctions junctions;
    for (std::size_t i = first; i < end; pattern += patterns[i++].size()) {
        const Text cigar = reads.cigars[i];
        const std::size_t implied = implied_op(cigar, reads.length[i]);
        patterns[i] = {pattern, cigar.size() / 4};
        std::uint32_t at = reads.pos[i];
        for (std::size_t n = 0; n < cigar.size() / 4; ++n) {
            const std::uint32_t op = cigar_op(cigar, n);
            pattern[n] = static_cast<std::uint8_t>((op & 15) | (n == implied ? kImplied : 0));
            if ((op & 15) == kOpN && n <= implied) {
                const bool after_match = n > 0 && is_match(pattern[n - 1]);
                const std::uint32_t rank =
                    after_match ? junctions.rank_of({at, op >> 4}, at - (cigar_op(cigar, n - 1) >> 4), reads.length[i])
                                : kNone;
                if (rank != kNone) {
                    pattern[n - 1] |= kAtJunction;
                    pattern[n] |= kKnownIntron;
                    ranks.push(rank);
                }
                junctions.see({at, op >> 4});
            }
            at += consumes_reference(op & 15) ? op >> 4 : 0;
        }
    }
}

class CigarBuilder {
public:
    CigarBuilder(Reader& reader, TextView patterns) {
        const LengthLists lists(reader.scratch, patterns);
        ranks_ = Queue(get_numbers(reader, reader.scratch, lists.junctions));
        for (unsigned op = 0; op < 16; ++op) {
            ArrayPlanes planes{lists.around(op)};
            lengths_[op] = Queue(get_numbers(reader, reader.scratch, lists.around(op).size(), &planes));
        }
    }

    void build(Text pattern, std::uint32_t at, std::uint32_t read_length, std::uint32_t* ops) {
        std::uint32_t query = 0;
        std::uint32_t intron = 0;
        std::uint32_t* implied = nullptr;
        for (const std::uint8_t marked : pattern) {
            const unsigned op = marked & 15;
            std::uint32_t length = 0;
            if ((marked & kMarks) == 0) {
                length = lengths_[op].pop();
            } else if ((marked & kMarks) == kImplied) {
                implied = ops;
            } else if ((marked & kMarks) == kAtJunction) {
                const Junctions::Junction junction = junctions_.at_rank(ranks_.pop(), at, read_length);
                length = junction.donor - at;
                intron = junction.intron;
            } else {
                length = intron;
            }
            if (op == kOpN && implied == nullptr) junctions_.see({at, length});
            *ops++ = length << 4 | op;
            at += consumes_reference(op) ? length : 0;
            query += consumes_query(op) ? length : 0;
        }
        if (implied != nullptr) *implied |= (read_length - query) << 4;
    }

private:
    Junctions junctions_;
    Queue<std::uint32_t> ranks_;
    std::array<Queue<std::uint32_t>, 16> lengths_;
};

}  // namespace

void put_lengths(Writer& writer, Reads& reads) { put_hinted(writer, reads, reads.length); }

void get_lengths(Reader& reader, Reads& reads) {
    reads.length = get_hinted(reader, reads, reads.keep);
    if (reader.claim_sum(reads.length) > reader.budget.raw_bytes) fail_corrupt("reads are longer than their page");
    reads.starts = starts_of(reads.keep, reads.length);
}

void put_cigars(Writer& writer, Reads& reads) {
    Arena& scratch = writer.scratch;
    std::size_t ops = 0;
    for (const Text cigar : reads.cigars) ops += cigar.size() / 4;
    List<std::uint32_t> ranks(scratch, ops / 2);
    const Texts patterns = scratch.array<Text>(reads.count);
    std::uint8_t* room = scratch.array<std::uint8_t>(ops).data();
    const Cuts rank_cuts = reads.pages.derive(scratch, [&](std::size_t page) {
        make_patterns(reads, reads.pages.begin(page), reads.pages.end(page), patterns, room, ranks);
        return ranks.size();
    });
    RecordPlanes of_records(reads);
    put_strings(writer, patterns, reads.pages, &of_records);
    put_numbers(writer, ranks.span(), rank_cuts);
    const LengthLists lists(scratch, patterns);
    std::array<List<std::uint32_t>, 16> lengths;
    for (unsigned op = 0; op < 16; ++op) lengths[op] = {scratch, lists.around(op).size()};
    const auto add_page = [&](std::size_t page) {
        for (std::size_t i = reads.pages.begin(page), end = reads.pages.end(page); i < end; ++i) {
            for (std::size_t n = 0; n < patterns[i].size(); ++n) {
                if (patterns[i][n] < 16) lengths[patterns[i][n]].push(cigar_op(reads.cigars[i], n) >> 4);
            }
        }
    };
    const auto cuts =
        reads.pages.derive_each<16>(scratch, add_page, [&](std::size_t op) { return lengths[op].size(); });
    for (unsigned op = 0; op < 16; ++op) {
        ArrayPlanes planes{lists.around(op)};
        put_numbers(writer, lengths[op].span(), cuts[op], &planes);
    }
    summarise(reads);
    reads.offer_hint(kCigarHint);
}

void get_cigars(Reader& reader, Reads& reads) {
    reads.need(ColumnId::pos);
    reads.need(ColumnId::length);
    RecordPlanes of_records(reads);
    reads.cigars = get_strings(reader, reads.count, &of_records);
    std::uint64_t total = 0;
    for (const Text pattern : reads.cigars) {
        if (pattern.size() > 0xffff) fail_corrupt("a CIGAR has too many operations");
        total += pattern.size();
    }
    std::uint32_t* ops = reads.keep.array<std::uint32_t>(reader.claim(4 * total) / 4).data();
    CigarBuilder builder(reader, reads.cigars);
    for (std::size_t i = 0; i < reads.count; ++i) {
        const Text pattern = reads.cigars[i];
        is_all_implied(pattern) ? void(*ops = reads.length[i] << 4 | kOpM)
                                : builder.build(pattern, reads.pos[i], reads.length[i], ops);
        reads.cigars[i] = {reinterpret_cast<const std::uint8_t*>(ops), 4 * pattern.size()};
        ops += pattern.size();
    }
    summarise(reads);
}

}  // namespace ransack::columns
