#include "columns/models/cycles.hpp"

#include <algorithm>

#include "base/prefetch.hpp"
#include "columns/context/tiles.hpp"
#include "columns/record.hpp"
#include "columns/values/strings.hpp"
#include "kernels/records.hpp"

namespace ransack::columns {
namespace {

constexpr std::size_t kMargin = 16;

void make_page_cycles(const Reads& reads, std::size_t page, std::uint8_t* cycles, Numbers starts) {
    const auto make = kernels::active<kernels::RecordLoops>().cycles;
    const std::size_t shift = (page + 1) * kMargin;
    for (std::size_t i = reads.pages.begin(page), last = reads.pages.end(page); i < last; ++i) {
        const std::uint8_t* bases = reads.bases.data() + reads.starts[i];
        starts[i] = static_cast<std::uint32_t>(reads.starts[i] + shift);
        make(bases, reads.length[i], (reads.flag[i] & kReverse) != 0, cycles + starts[i]);
    }
    std::fill_n(cycles + reads.starts[reads.pages.end(page)] + shift, kMargin, 0);
}

void make_cycles(Reads& reads) {
    reads.need(ColumnId::seq);
    const std::size_t pages = reads.pages.pages();
    std::uint8_t* const cycles = reads.keep.array<std::uint8_t>(reads.bases.size() + (pages + 1) * kMargin).data();
    const Numbers starts = reads.keep.array<std::uint32_t>(reads.count);
    std::fill_n(cycles, kMargin, 0);
    for (std::size_t page = 0; page < pages; ++page) make_page_cycles(reads, page, cycles, starts);
    reads.cycles = cycles;
    reads.cycle_starts = starts;
}

}  // namespace

const std::uint8_t* cycles_of(Reads& reads, std::size_t record) {
    if (reads.cycles == nullptr) make_cycles(reads);
    return reads.cycles + reads.cycle_starts[record];
}

void CycleAndRead::set(const PlaneLevels& by_cycle, const PlaneLevels& by_read, unsigned step) {
    by_read_ = by_read;
    for (std::size_t first = 0; first < step; ++first) {
        for (std::size_t at = 0; at < sizeof rows_[0]; ++at) {
            rows_[first][at] = by_cycle.of_byte[std::min<std::size_t>(first + at * step, 255)];
        }
    }
}

BasePlanes::BasePlanes(Arena& arena, Reads& reads, NumberView records) : reads_(reads), records_(records) {
    reads.need(ColumnId::flag);
    reads.need(ColumnId::length);
    starts_ = starts_of(arena, pick(arena, reads.length, records));
}

bool BasePlanes::join(const PlaneLevels& first, const PlaneLevels& second, unsigned step) {
    const PlaneLevels& by_cycle = first.plane == kCycle ? first : second;
    const PlaneLevels& by_read = first.plane == kCycle ? second : first;
    const bool has_classes = classes.size() == records_.size();
    if (by_cycle.plane != kCycle || (by_read.plane != kRead && (by_read.plane != kReadClass || !has_classes))) {
        return false;
    }
    joint_.emplace().set(by_cycle, by_read, step);
    return true;
}

void BasePlanes::fill(unsigned plane, std::size_t first, MutableBytes out) {
    const auto by_read = [&](auto make) {
        each_overlap(starts_, first, out,
                     [&](std::size_t item, std::size_t, MutableBytes part) { fill_wide(part, make(item)); });
    };
    const auto& loops = kernels::active<kernels::ContextLoops>();
    const auto by_base = [&](auto make, int offset_in_cycles) {
        each_overlap(starts_, first, out, [&](std::size_t item, std::size_t offset, MutableBytes part) {
            const std::uint8_t* from = cycles_of(reads_, records_[item]) + offset;
            prefetch(from, Tiler::kTileRows, part.size());
            make(from + offset_in_cycles, part.size(), part.data());
        });
    };
    switch (plane) {
        case kJoint:
            return each_overlap(starts_, first, out, [&](std::size_t item, std::size_t offset, MutableBytes part) {
                joint().fill(0, offset, of_read(joint().read_plane(), item), part);
            });
        case kCycle:
            return each_overlap(starts_, first, out,
                                [](std::size_t, std::size_t offset, MutableBytes part) { fill_places(offset, part); });
        case kRead:
            return by_read([&](std::size_t item) { return of_read(kRead, item); });
        case kNearBases:
            return by_base(loops.four_bases, 0);
        case kEarlierBases:
            return by_base(loops.four_bases, -4);
        case kLaterBases:
            return by_base(loops.four_bases, 4);
        case kSurroundings:
            return by_base(loops.surroundings, 0);
        case kReadClass:
            if (classes.size() != records_.size()) break;
            return by_read([&](std::size_t item) { return classes[item]; });
        case kQuality:
            reads_.need(ColumnId::qual);
            return each_overlap(starts_, first, out, [&](std::size_t item, std::size_t offset, MutableBytes part) {
                const std::uint32_t start = reads_.quality_starts[records_[item]];
                if (start == kNone) std::ranges::fill(part, 0);
                if (start != kNone) copy_wide(reads_.qualities.subspan(start + offset, part.size()), part.data());
            });
        case kOtherTag:
            if (other.size() != size()) break;
            std::ranges::copy(other.subspan(first, out.size()), out.begin());
            return;
        default:
            break;
    }
    fail_unknown_plane();
}

}  // namespace ransack::columns
