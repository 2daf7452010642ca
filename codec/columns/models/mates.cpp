// RNEXT, PNEXT and TLEN. A byte for each record says which rule gives each; where none does, a number follows.
#include <algorithm>
#include <array>

#include "columns/models/models.hpp"
#include "columns/record.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

// Stored in archives, as place * 8 + size.
enum PlaceRule : std::uint8_t { kAtMate, kNowhere, kAtOwnPlace, kOnOwnRef, kElsewhere };
enum SizeRule : std::uint8_t {
    kOutermost,  // from the leftmost base of the pair to the rightmost, positive for the leftmost read
    kZero,
    kOutermostNegated,
    kFivePrimeInclusive,  // between the 5' ends, counting both
    kFivePrime,
    kStored,
};

// The lists of numbers, in the order stored.
enum Stored : std::uint8_t { kSteps, kRefs, kPositions, kSizesAhead, kSizesBehind, kSizesElsewhere, kLists };

std::int32_t as_signed(std::uint32_t value) { return static_cast<std::int32_t>(value); }

std::uint32_t size_by(SizeRule rule, const Reads& reads, std::size_t own, std::size_t mate) {
    const auto start = [&](std::size_t i) -> std::int64_t { return as_signed(reads.pos[i]); };
    const auto end = [&](std::size_t i) { return start(i) + reads.spans[i]; };
    const auto five_prime = [&](std::size_t i, int inside) {
        return (reads.flag[i] & kReverse) != 0 ? end(i) - inside : start(i);
    };
    if (rule == kZero) return 0;
    if (rule == kFivePrime) return static_cast<std::uint32_t>(five_prime(mate, 0) - five_prime(own, 0));
    if (rule == kFivePrimeInclusive) {
        const std::int64_t apart = five_prime(mate, 1) - five_prime(own, 1);
        return static_cast<std::uint32_t>(apart + (apart > 0 ? 1 : 0) - (apart < 0 ? 1 : 0));
    }
    const std::int64_t outer = std::max(end(own), end(mate)) - std::min(start(own), start(mate));
    const bool leftmost = start(own) < start(mate) || (start(own) == start(mate) && (reads.flag[own] & kReverse) == 0);
    return static_cast<std::uint32_t>(leftmost == (rule == kOutermost) ? outer : -outer);
}

// Which list holds a size that no rule gives, and what it is stored against: the rest is about one read's span.
std::pair<Stored, std::uint32_t> size_baseline(const Reads& reads, std::size_t i) {
    if (reads.mate_ref[i] != reads.ref[i]) return {kSizesElsewhere, 0};
    const std::uint32_t step = reads.mate_pos[i] - reads.pos[i];
    if (as_signed(step) >= 0) return {kSizesAhead, step};
    return {kSizesBehind, step - reads.spans[i]};
}

PlaceRule place_rule(const Reads& reads, std::size_t i, std::uint32_t mate) {
    const auto at = [&](std::uint32_t ref, std::uint32_t pos) {
        return reads.mate_ref[i] == ref && reads.mate_pos[i] == pos;
    };
    if (at(kNone, kNone)) return kNowhere;
    if (mate != kNone && at(reads.ref[mate], reads.pos[mate])) return kAtMate;
    if (at(reads.ref[i], reads.pos[i])) return kAtOwnPlace;
    return reads.mate_ref[i] == reads.ref[i] ? kOnOwnRef : kElsewhere;
}

SizeRule size_rule(const Reads& reads, std::size_t i, std::uint32_t mate) {
    if (reads.template_length[i] == 0) return kZero;
    if (mate == kNone) return kStored;
    for (const SizeRule rule : {kOutermost, kOutermostNegated, kFivePrimeInclusive, kFivePrime}) {
        if (reads.template_length[i] == size_by(rule, reads, i, mate)) return rule;
    }
    return kStored;
}

// The records that have a number in kSteps.
Numbers stepping(Arena& arena, ByteView rules) {
    return indices_where(arena, rules.size(), [&](std::size_t i) { return rules[i] / 8 == kOnOwnRef; });
}

}  // namespace

void put_mates(Writer& writer, Reads& reads) {
    const NumberView mates = reads.mates();
    const MutableBytes rules = writer.scratch.array<std::uint8_t>(reads.count);
    std::array<List<std::uint32_t>, kLists> lists;
    for (auto& list : lists) list = {writer.scratch, reads.count};
    const auto add = [&](std::size_t i) {
        const PlaceRule place = place_rule(reads, i, mates[i]);
        const SizeRule size = size_rule(reads, i, mates[i]);
        rules[i] = static_cast<std::uint8_t>(8 * place + size);
        if (place == kOnOwnRef) lists[kSteps].push(reads.mate_pos[i] - reads.pos[i]);
        if (place == kElsewhere) {
            lists[kRefs].push(reads.mate_ref[i]);
            lists[kPositions].push(reads.mate_pos[i]);
        }
        if (size == kStored) {
            const auto [list, baseline] = size_baseline(reads, i);
            lists[list].push(reads.template_length[i] - baseline);
        }
    };
    const auto add_page = [&](std::size_t page) {
        for (std::size_t i = reads.pages.begin(page), end = reads.pages.end(page); i < end; ++i) add(i);
    };
    const auto cuts =
        reads.pages.derive_each<kLists>(writer.scratch, add_page, [&](std::size_t list) { return lists[list].size(); });
    RecordPlanes of_records(reads);
    put_stream(writer, rules, reads.pages, &of_records);
    put_hinted(writer, reads, stepping(writer.scratch, rules), lists[kSteps].span());
    for (unsigned list = kRefs; list < kLists; ++list) put_counted(writer, lists[list].span(), cuts[list]);
}

void get_mates(Reader& reader, Reads& reads) {
    reads.need(ColumnId::cigar);
    const NumberView mates = reads.mates();
    RecordPlanes of_records(reads);
    const ByteView rules = get_stream(reader, reader.scratch, reads.count, &of_records);
    std::array<Queue<std::uint32_t>, kLists> lists;
    lists[kSteps] = Queue(get_hinted(reader, reads, reader.scratch, stepping(reader.scratch, rules)));
    for (unsigned list = kRefs; list < kLists; ++list) lists[list] = Queue(get_counted(reader, reader.scratch));
    for (Numbers* column : {&reads.mate_ref, &reads.mate_pos, &reads.template_length}) {
        *column = reads.keep.array<std::uint32_t>(reads.count);
    }
    for (std::size_t i = 0; i < reads.count; ++i) {
        const unsigned place = rules[i] / 8;
        const auto size = static_cast<SizeRule>(rules[i] % 8);
        if (place > kElsewhere || size > kStored ||
            (mates[i] == kNone && (place == kAtMate || (size != kZero && size != kStored)))) {
            fail_corrupt("the rule for a record's mate");
        }
        const std::size_t from = place == kAtMate ? mates[i] : i;
        reads.mate_ref[i] = place == kNowhere ? kNone : place == kElsewhere ? lists[kRefs].pop() : reads.ref[from];
        reads.mate_pos[i] = place == kNowhere ? kNone : place == kElsewhere ? lists[kPositions].pop() : reads.pos[from];
        if (place == kOnOwnRef) reads.mate_pos[i] += lists[kSteps].pop();
        if (size == kStored) {
            const auto [list, baseline] = size_baseline(reads, i);
            reads.template_length[i] = baseline + lists[list].pop();
        } else {
            reads.template_length[i] = size_by(size, reads, i, mates[i]);
        }
    }
}

}  // namespace ransack::columns
