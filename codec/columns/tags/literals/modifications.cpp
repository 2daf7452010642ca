// MM: lists such as "C+m?,4,0,2;", whose numbers say how many of the read's C to skip before each modified one. Most
// callers list the C of CpG alone, so such a list is recounted in those, which leaves mostly zeros.
#include <algorithm>
#include <utility>

#include "columns/models/cycles.hpp"
#include "columns/tags/literals/literals.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/strings.hpp"
#include "kernels/bytes.hpp"

namespace ransack::columns {
namespace {

// Stored in archives.
enum ListKind : std::uint8_t {
    kSkips,
    kCpgSkips,
    kAsBefore,  // the same numbers as the list before it
};

constexpr std::size_t kMaxLists = 64;
constexpr kernels::BytePair kCpg = {1, 2, 7};  // as cycles_of codes them

// For each CpG of a read, how many C come before it.
NumberView find_cpg_sites(Reads& reads, std::size_t record, std::vector<std::uint32_t>& room) {
    const std::uint8_t* cycles = cycles_of(reads, record);
    const std::size_t length = reads.length[record];
    room.resize(std::max(room.size(), length / 2 + 2));
    return {room.data(), kernels::active<kernels::ByteKernels>().rank_pairs(cycles, length, kCpg, room.data())};
}

// Whether every listed C is one of the sites. If so, `recounted` gains the sites skipped before each.
bool recount(NumberView skips, NumberView sites, std::vector<std::uint32_t>& recounted) {
    const std::size_t size = recounted.size();
    std::uint64_t next_c = 0;
    std::size_t next_site = 0;
    for (const std::uint32_t skip : skips) {
        next_c += skip;
        std::size_t site = next_site;
        while (site < sites.size() && sites[site] < next_c) ++site;
        if (site == sites.size() || sites[site] != next_c++) {
            recounted.resize(size);
            return false;
        }
        recounted.push_back(static_cast<std::uint32_t>(site - next_site));
        next_site = site + 1;
    }
    return true;
}

void restore(Numbers skips, NumberView sites) {
    std::uint32_t next_c = 0;
    std::uint64_t next_site = 0;
    for (std::uint32_t& skip : skips) {
        next_site += skip;
        if (next_site >= sites.size()) fail_corrupt("a base modification lies beyond its read");
        skip = sites[next_site] - next_c;
        next_c = sites[next_site++] + 1;
    }
}

// For each number of the lists of one kind: its list's first letter.
ByteView letters_plane(Arena& arena, ListKind kind, ByteView kinds, TextView heads, NumberView counts,
                       std::size_t total) {
    const MutableBytes plane = arena.array<std::uint8_t>(total);
    auto at = plane.begin();
    for (std::size_t list = 0; list < kinds.size(); ++list) {
        if (kinds[list] == kind) at = std::fill_n(at, counts[list], heads[list].empty() ? 0 : heads[list][0]);
    }
    return plane;
}

}  // namespace

Text take_modification_list(Text& text, std::vector<std::uint32_t>& numbers) {
    const std::uint8_t* const end = text.data() + text.size();
    const std::uint8_t* at =
        std::find_if(text.data(), end, [](std::uint8_t byte) { return byte == ',' || byte == ';'; });
    const Text head(text.data(), at);
    numbers.clear();
    while (at != end && *at == ',') {
        if (end - at > 2 && is_digit(at[1]) && !is_digit(at[2])) {
            numbers.push_back(at[1] - '0');
            at += 2;
            continue;
        }
        const ScannedNumber number = scan_number(at + 1, end);
        if (number.digits == 0 || at[1] == '0') return head;
        numbers.push_back(number.value);
        at += 1 + number.digits;
    }
    if (at != end && *at == ';') text = {at + 1, end};
    return head;
}

bool is_modification_list(Text text) {
    std::vector<std::uint32_t> numbers;
    for (std::size_t lists = 0; !text.empty(); ++lists) {
        const std::size_t before = text.size();
        take_modification_list(text, numbers);
        if (text.size() == before || lists == kMaxLists) return false;
    }
    return true;
}

void put_modifications(Writer& writer, Reads& reads, NumberView records, TextView texts) {
    writer.used(kModifications);
    const Numbers lists = writer.scratch.filled<std::uint32_t>(texts.size());
    std::vector<Text> heads;
    Bytes kinds;
    std::vector<std::uint32_t> counts;
    std::array<std::vector<std::uint32_t>, 2> stored;
    std::vector<std::uint32_t> skips;
    std::vector<std::uint32_t> before;
    std::vector<std::uint32_t> room;
    NumberView sites;
    for (std::size_t n = 0; n < texts.size(); ++n) {
        bool have_sites = false;
        for (Text rest = texts[n]; !rest.empty(); ++lists[n], skips.swap(before)) {
            heads.push_back(take_modification_list(rest, skips));
            ListKind kind = lists[n] > 0 && skips == before ? kAsBefore : kSkips;
            if (kind == kSkips && !skips.empty() && !heads.back().empty() && heads.back()[0] == 'C') {
                if (!std::exchange(have_sites, true)) sites = find_cpg_sites(reads, records[n], room);
                if (recount(skips, sites, stored[kCpgSkips])) kind = kCpgSkips;
            }
            if (kind == kSkips) stored[kSkips].insert(stored[kSkips].end(), skips.begin(), skips.end());
            kinds.push_back(kind);
            counts.push_back(kind == kAsBefore ? 0 : static_cast<std::uint32_t>(skips.size()));
        }
    }
    const Cuts cuts = reads.cuts(records);
    const Cuts list_cuts = cuts.counting(writer.scratch, [&](std::size_t n) { return lists[n]; });
    put_numbers(writer, lists, cuts);
    put_strings(writer, heads, list_cuts);
    put_stream(writer, kinds, list_cuts);
    put_numbers(writer, counts, list_cuts);
    for (const ListKind kind : {kSkips, kCpgSkips}) {
        ArrayPlanes planes{letters_plane(writer.scratch, kind, kinds, heads, counts, stored[kind].size())};
        const auto of_kind = [&](std::size_t list) { return kinds[list] == kind ? counts[list] : 0; };
        put_numbers(writer, stored[kind], list_cuts.counting(writer.scratch, of_kind), &planes);
    }
}

Texts get_modifications(Reader& reader, Reads& reads, NumberView records) {
    const NumberView lists = get_numbers(reader, reader.scratch, records.size());
    const TextView heads = get_strings(reader, reader.claim_sum(lists));
    const ByteView kinds = get_stream(reader, reader.scratch, heads.size());
    const NumberView counts = get_numbers(reader, reader.scratch, heads.size());
    std::array<Queue<std::uint32_t>, 2> stored;
    for (const ListKind kind : {kSkips, kCpgSkips}) {
        std::uint64_t total = 0;
        for (std::size_t list = 0; list < kinds.size(); ++list) total += kinds[list] == kind ? counts[list] : 0;
        ArrayPlanes planes{letters_plane(reader.scratch, kind, kinds, heads, counts, reader.claim(total))};
        stored[kind] = Queue(get_numbers(reader, reader.scratch, total, &planes));
    }
    const Texts texts = reader.keep.array<Text>(records.size());
    std::vector<std::uint32_t> room;
    NumberView sites;
    Buffer text;
    for (std::size_t n = 0, list = 0; n < records.size(); ++n) {
        bool have_sites = false;
        Numbers skips;
        text.clear();
        for (const std::size_t end = list + lists[n]; list < end; ++list) {
            if (kinds[list] > kAsBefore) fail_needs_newer("an unknown kind of base modification list");
            if (kinds[list] != kAsBefore) skips = stored[kinds[list]].take(counts[list]);
            if (kinds[list] == kCpgSkips) {
                if (!std::exchange(have_sites, true)) sites = find_cpg_sites(reads, records[n], room);
                restore(skips, sites);
            }
            reader.claim(heads[list].size() + skips.size() + 1);
            std::uint8_t* at = copy_wide(heads[list], text.extend(heads[list].size() + 11 * skips.size() + 1));
            for (const std::uint32_t skip : skips) {
                *at++ = ',';
                at = print_number(skip, at);
            }
            *at++ = ';';
            text.resize(static_cast<std::size_t>(at - text.data()));
        }
        texts[n] = reader.keep.copy(text.view());
    }
    return texts;
}

}  // namespace ransack::columns
