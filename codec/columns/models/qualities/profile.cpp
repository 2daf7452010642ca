#include "columns/models/qualities/profile.hpp"

#include <algorithm>

#include "columns/models/cycles.hpp"
#include "columns/record.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/strings.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kMaxCycles = 512;
constexpr std::size_t kSmallestBatch = 48;
constexpr std::size_t kLargestBatch = 2048;
constexpr std::uint32_t kFewestReads = 16;  // a cycle with fewer has no grade of its own
constexpr std::int32_t kGrades = 6;

std::size_t row_of(const Reads& reads, std::size_t record, std::size_t batch) {
    return 2 * batch + ((reads.flag[record] & kSecond) != 0 ? 1 : 0);
}

// An Illumina name up to its tile, which is the fifth field of seven or eight, and the third of five or less.
Text tile_of(Text name) {
    std::size_t size = name.size();
    for (int fields = std::ranges::count(name, ':') == 7 ? 3 : 2; fields > 0 && size > 0;)
        fields -= name[--size] == ':' ? 1 : 0;
    return name.first(size);
}

bool is_on(Text tile, Text name) { return same(tile, name.first(std::min(name.size(), tile.size()))); }

bool comes_by_tile(const Reads& reads, NumberView records) {
    constexpr std::size_t kTrials = 16;
    if (records.size() < kTrials * kSmallestBatch) return false;
    std::size_t apart = 0;
    for (std::size_t trial = 0; trial < kTrials && apart <= kTrials / 4; ++trial) {
        const std::size_t n = trial * (records.size() / kTrials);
        const Text tile = tile_of(reads.names[records[n]]);
        apart += !tile.empty() && is_on(tile, reads.names[records[n + kSmallestBatch / 3]]) ? 0 : 1;
    }
    return apart <= kTrials / 4;
}

Numbers cut_batches(Arena& arena, const Reads& reads, NumberView records) {
    const Numbers batches = arena.array<std::uint32_t>(records.size());
    Text tile = tile_of(reads.names[records[0]]);
    std::uint32_t batch = 0;
    for (std::size_t n = 0, first = 0; n < records.size(); batches[n++] = batch) {
        const Text name = reads.names[records[n]];
        if (n - first < kSmallestBatch || (n - first < kLargestBatch && is_on(tile, name))) continue;
        ++batch;
        first = n;
        tile = tile_of(name);
    }
    return batches;
}

// A cycle's score is its mean, less part of the means before it, which a read's own history already tells. The scores
// are cut into even grades between their first and last percentiles.
ByteView grade(Arena& arena, NumberView sums, NumberView counts, std::size_t cycles) {
    const std::span<std::int32_t> scores = arena.array<std::int32_t>(sums.size());
    std::vector<std::int32_t> sound;
    for (std::size_t first = 0; first < sums.size(); first += cycles) {
        std::int32_t recent = 0;
        for (std::size_t at = first; at < first + cycles; ++at) {
            const auto mean = static_cast<std::int32_t>(256 * sums[at] / std::max(counts[at], 1U));
            if (at == first) recent = mean;
            scores[at] = mean - recent / 4;
            recent += (mean - recent) / 4;
            if (counts[at] >= kFewestReads) sound.push_back(scores[at]);
        }
    }
    const MutableBytes grades = arena.filled<std::uint8_t>(sums.size());
    if (sound.empty()) return grades;
    const auto percentile = [&](std::size_t percent) {
        const auto at = sound.begin() + static_cast<std::ptrdiff_t>(sound.size() * percent / 100);
        std::ranges::nth_element(sound, at);
        return *at;
    };
    const std::int32_t low = percentile(1);
    const std::int32_t range = percentile(99) - low + 1;
    for (std::size_t at = 0; at < sums.size(); ++at) {
        if (counts[at] >= kFewestReads)
            grades[at] = static_cast<std::uint8_t>(std::clamp((scores[at] - low) * kGrades / range, 0, kGrades - 1));
    }
    return grades;
}

PlacePlane cycle_plane(Arena& arena, std::size_t rows, std::size_t cycles) {
    return {arena, arena.filled<std::uint32_t>(rows, static_cast<std::uint32_t>(cycles))};
}

}  // namespace

ByteView Profile::plane(Arena& arena, const Reads& reads, NumberView records, std::size_t bases) const {
    const MutableBytes plane = arena.array<std::uint8_t>(bases);
    std::uint8_t* at = plane.data();
    for (std::size_t n = 0; n < records.size(); ++n) {
        const std::size_t length = reads.length[records[n]];
        at = copy_wide(grades.subspan(row_of(reads, records[n], batches[n]) * cycles, std::min(length, cycles)), at);
        if (length > cycles) at = std::fill_n(at, length - cycles, 0);
    }
    return plane;
}

void GradedGroups::fill(unsigned plane, std::size_t first, MutableBytes out) {
    if (plane != BasePlanes::kOtherTag || grades_.empty()) return others_.fill(plane, first, out);
    each_overlap(cuts_.starts(), first, out, [&](std::size_t page, std::size_t offset, MutableBytes part) {
        if (part.empty()) return;
        const ByteView grades = base_cuts_.part(grades_, page).subspan(offset * size_);
        const auto join = [from = grades.data(), to = part.data(), count = part.size()](auto size) {
            for (std::size_t i = 0; i < count; ++i)
                to[i] = static_cast<std::uint8_t>(from[i * size] + 16 * from[i * size + size / 2]);
        };
        size_ == 4 ? join(std::integral_constant<std::size_t, 4>()) : join(std::integral_constant<std::size_t, 2>());
        const std::size_t last = (part.size() - 1) * size_;
        if (last + size_ / 2 >= grades.size()) part.back() = grades[last];
    });
}

Profile find_profile(Arena& arena, const Reads& reads, NumberView records, ByteView qualities) {
    if (!comes_by_tile(reads, records)) return {};
    const std::size_t longest = std::ranges::max(reads.length);
    const std::size_t cycles = std::min(longest, kMaxCycles);
    const NumberView batches = cut_batches(arena, reads, records);
    const std::size_t cells = 2 * (std::size_t{batches.back()} + 1) * cycles;
    if (cells > qualities.size() / 16) return {};
    const Numbers sums = arena.filled<std::uint32_t>(cells);
    const Numbers counts = arena.filled<std::uint32_t>(cells);
    const std::uint8_t* quality = qualities.data();
    for (std::size_t n = 0; n < records.size(); quality += reads.length[records[n++]]) {
        const std::size_t first = row_of(reads, records[n], batches[n]) * cycles;
        const std::size_t length = std::min<std::size_t>(reads.length[records[n]], cycles);
        std::uint32_t* __restrict sum = &sums[first];
        for (std::size_t cycle = 0; cycle < length; ++cycle) sum[cycle] += quality[cycle];
        ++counts[first + length - 1];
    }
    for (std::size_t first = 0; first < cells; first += cycles) {
        for (std::size_t at = first + cycles - 1; at > first; --at) counts[at - 1] += counts[at];
    }
    return {cycles, batches, grade(arena, sums, counts, cycles)};
}

void put_profile(Writer& writer, const Profile& profile, const Cuts& cuts) {
    const std::size_t rows = profile.grades.size() / profile.cycles;
    writer.shared([&](Writer& whole) {
        whole.out.put_varint(profile.cycles - 1);
        whole.out.put_varint(rows / 2);
        PlacePlane cycles = cycle_plane(whole.scratch, rows, profile.cycles);
        put_stream(whole, profile.grades, Cuts(profile.grades.size()), &cycles);
    });
    put_numbers(writer, profile.batches, cuts);
}

Profile get_profile(Reader& reader, std::size_t records) {
    Profile profile = reader.shared([](Reader& whole) {
        const std::size_t cycles = whole.in.varint_up_to(kMaxCycles - 1) + 1;
        const std::size_t rows = 2 * whole.claim(whole.in.varint());
        const std::size_t cells = whole.claim(rows * cycles);
        PlacePlane plane = cycle_plane(whole.scratch, rows, cycles);
        return Profile{cycles, {}, get_stream(whole, whole.keep, cells, &plane)};
    });
    profile.batches = get_numbers(reader, reader.scratch, records);
    if (records != 0 && std::ranges::max(profile.batches) >= profile.grades.size() / profile.cycles / 2)
        fail_corrupt("a read's batch has no profile");
    return profile;
}

}  // namespace ransack::columns
