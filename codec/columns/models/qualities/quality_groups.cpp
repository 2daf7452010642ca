#include "columns/models/qualities/quality_groups.hpp"

#include <algorithm>
#include <numeric>

#include "base/prefetch.hpp"
#include "columns/record.hpp"
#include "columns/values/strings.hpp"
#include "kernels/bytes.hpp"
#include "kernels/registry.hpp"

namespace ransack::columns {
namespace {

constexpr unsigned kMostForFours = 4;
constexpr unsigned kMostForPairs = 16;
constexpr unsigned kMostWorthPairing = 8;  // beyond this, the larger tables cost several percent

// For each first cycle, those of a read's groups. From the 128th group on they are all 255.
constexpr std::size_t kRow = 128 + 64;
template <std::size_t kSize>
constexpr auto kCycleRows = [] {
    std::array<std::uint8_t, 4 * kRow> cycles{};
    for (std::size_t at = 0; at < cycles.size(); ++at)
        cycles[at] = std::min<std::size_t>(at / kRow + at % kRow * kSize, 255);
    return cycles;
}();

}  // namespace

QualityGroups QualityGroups::suited_to(ByteView qualities) {
    kernels::ByteSet set;
    kernels::active<kernels::ByteKernels>().find_symbols(qualities.data(), qualities.size(), set);
    QualityGroups groups;
    for (unsigned value = 0; value < 256; ++value) {
        if (!contains(set, value)) continue;
        if (groups.values_ == kMostWorthPairing) return {};
        groups.alphabet_[groups.values_++] = static_cast<std::uint8_t>(value);
    }
    if (groups.values_ < 2) return {};
    groups.size_ = groups.values_ <= kMostForFours ? 4 : 2;
    groups.list_groups();
    return groups;
}

void QualityGroups::write(Writer& writer) const {
    writer.out.push(size_);
    writer.out.push(values_);
    writer.out.append({alphabet_.data(), values_});
}

QualityGroups QualityGroups::read(Reader& reader) {
    QualityGroups groups;
    groups.size_ = reader.in.byte();
    if (groups.size_ != 2 && groups.size_ != 4) fail_needs_newer("an unknown size of groups of qualities");
    groups.values_ = reader.in.varint_up_to(groups.size_ == 4 ? kMostForFours : kMostForPairs);
    std::ranges::copy(reader.in.take(groups.values_), groups.alphabet_.begin());
    groups.list_groups();
    return groups;
}

// The context coder quantises and averages symbols, so they are numbered from poor to good. A later quality weighs
// more, as it tells more about the next group.
void QualityGroups::list_groups() {
    const unsigned count = size_ == 4 ? values_ * values_ * values_ * values_ : values_ * values_;
    std::array<std::uint32_t, 256> keys{};
    std::array<std::uint32_t, 256> by_code{};
    for (unsigned code = 0; code < count; ++code) {
        keys[code] = code;
        for (unsigned j = 0, rest = code; j < size_; ++j, rest /= values_) {
            keys[code] += (j + 3) * (rest % values_) << 8;
            by_code[code] |= std::uint32_t{alphabet_[rest % values_]} << 8 * j;
        }
    }
    std::sort(keys.begin(), keys.begin() + count);
    for (unsigned symbol = 0; symbol < count; ++symbol) {
        symbols_[keys[symbol] & 0xff] = static_cast<std::uint8_t>(symbol);
        groups_[symbol] = by_code[keys[symbol] & 0xff];
        pair_ranks_[symbol] =
            static_cast<std::uint8_t>((keys[symbol] & 0xff) % values_ | (keys[symbol] & 0xff) / values_ << 4);
    }
}

void QualityGroups::join(ByteView qualities, std::uint8_t* symbols) const {
    constexpr std::size_t kBatch = 4096;
    const auto& loops = kernels::active<kernels::ByteKernels>();
    std::array<std::uint8_t, 256> rank_of{};
    for (unsigned rank = 0; rank < values_; ++rank) rank_of[alphabet_[rank]] = static_cast<std::uint8_t>(rank);
    const auto halve = [](const std::uint8_t* from, std::size_t count, std::uint16_t base,
                          std::uint8_t* __restrict to) {
        for (std::size_t i = 0; i < count; ++i) {
            const auto two = load<std::uint16_t>(from + 2 * i);
            to[i] = static_cast<std::uint8_t>((two & 0xff) + (two >> 8) * base);
        }
    };
    std::uint8_t ranks[kBatch + Arena::kSlack];
    std::uint8_t pairs[kBatch / 2 + Arena::kSlack];
    for (std::size_t first = 0; first < qualities.size(); first += kBatch) {
        const std::size_t size = std::min(kBatch, qualities.size() - first);
        loops.translate(&qualities[first], size, rank_of.data(), ranks);
        std::fill_n(ranks + size, size_, ranks[size - 1]);
        halve(ranks, count(size) * size_ / 2, values_, pairs);
        if (size_ == 4) halve(pairs, count(size), values_ * values_, ranks);
        loops.translate(size_ == 4 ? ranks : pairs, count(size), symbols_.data(), symbols + first / size_);
    }
}

void QualityGroups::split(ByteView symbols, std::uint8_t* qualities) const {
    if (size_ == 4) {
#pragma GCC unroll 8
        for (std::size_t i = 0; i < symbols.size(); ++i) store(qualities + 4 * i, groups_[symbols[i]]);
        return;
    }
    constexpr std::size_t kBatch = 4096;
    const auto& loops = kernels::active<kernels::ByteKernels>();
    std::uint8_t ranks[kBatch];
    for (std::size_t first = 0; first < symbols.size(); first += kBatch) {
        const std::size_t count = std::min(kBatch, symbols.size() - first);
        loops.translate(&symbols[first], count, pair_ranks_.data(), ranks);
        loops.unpack(ranks, 2 * count, 4, alphabet_.data(), qualities + 2 * first);
    }
}

GroupPlanes::GroupPlanes(Arena& arena, Reads& reads, NumberView records, BasePlanes& bases, const QualityGroups& groups)
    : reads_(reads),
      records_(records),
      bases_(bases),
      size_(groups.size()),
      record_cuts_(reads.pages.among(arena, records)),
      starts_(arena.array<std::uint32_t>(records.size() + 1)),
      first_cycles_(arena.array<std::uint8_t>(records.size())) {
    const NumberView base_starts = bases.starts();
    const unsigned shift = size_ / 2;
    std::size_t total = 0;
    cuts_ = record_cuts_.derive(arena, [&](std::size_t page) {
        const std::size_t first_base = base_starts[record_cuts_.begin(page)];
        for (std::size_t n = record_cuts_.begin(page), end = record_cuts_.end(page); n < end; ++n) {
            const std::size_t base = base_starts[n] - first_base;
            starts_[n] = static_cast<std::uint32_t>(total + ((base + size_ - 1) >> shift));
            first_cycles_[n] = static_cast<std::uint8_t>((0 - base) & (size_ - 1));
        }
        return total += groups.count(base_starts[record_cuts_.end(page)] - first_base);
    });
    starts_.back() = static_cast<std::uint32_t>(total);
}

void GroupPlanes::fill_by_read(unsigned plane, std::size_t first, MutableBytes out) {
    if (plane == kJoint) {
        const CycleAndRead& joint = bases_.joint();
        return each_overlap(starts_, first, out, [&](std::size_t item, std::size_t offset, MutableBytes part) {
            joint.fill(first_cycles_[item], offset, bases_.of_read(joint.read_plane(), item), part);
        });
    }
    if (plane != kCycle) {
        return each_overlap(starts_, first, out, [&](std::size_t item, std::size_t, MutableBytes part) {
            fill_wide(part, bases_.of_read(plane, item));
        });
    }
    const auto& cycles = size_ == 4 ? kCycleRows<4> : kCycleRows<2>;
    each_overlap(starts_, first, out, [&](std::size_t item, std::size_t offset, MutableBytes part) {
        const std::uint8_t* const row = &cycles[first_cycles_[item] * kRow];
        for (std::size_t at = 0; at < part.size(); at += 64)
            std::memcpy(&part[at], row + std::min<std::size_t>(offset + at, 128), 64);
    });
}

void GroupPlanes::fill(unsigned plane, std::size_t first, MutableBytes out) {
    if (plane == kJoint || plane == kCycle || plane == kRead ||
        (plane == kReadClass && bases_.classes.size() == records_.size())) {
        return fill_by_read(plane, first, out);
    }
    if (plane < kBases || plane > kStatuses || bases_.size() != reads_.starts.back()) fail_unknown_plane();
    each_overlap(cuts_.starts(), first, out, [&](std::size_t page, std::size_t offset, MutableBytes part) {
        if (part.empty()) return;
        const std::uint8_t* const cycles = cycles_of(reads_, records_[record_cuts_.begin(page)]) + offset * size_;
        prefetch(cycles + (cuts_.size(page) / kernels::kMaxContextLanes) * size_, 0,
                 part.size() * size_);  // the next lane's
        kernels::active<kernels::RecordLoops>().group_plane(static_cast<kernels::GroupPlane>(plane), size_, cycles,
                                                            part.size(), part.data());
    });
}

}  // namespace ransack::columns
