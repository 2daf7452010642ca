// Reads as the instrument saw them: those on the reverse strand are turned back. Qualities, per-base tags and base
// modifications all follow that order.
#pragma once

#include <cstdint>
#include <optional>

#include "columns/reads.hpp"
#include "columns/record.hpp"

namespace ransack::columns {

// A byte for each base of a record: its two-bit code, 4 if it is N, and its BaseStatus at bits 3 and 4. A page's
// records lie end to end, and the 16 bytes on either side of them all are 0.
const std::uint8_t* cycles_of(Reads& reads, std::size_t record);

// It overwrites up to 63 bytes after `out`.
inline void fill_wide(MutableBytes out, std::uint8_t byte) {
    using Vector = std::uint8_t __attribute__((vector_size(16)));
    const Vector bytes = Vector{} + byte;
    for (std::size_t at = 0; at < out.size(); at += 4 * sizeof bytes) {
        for (std::size_t part = 0; part < 4; ++part) store(out.data() + at + part * sizeof bytes, bytes);
    }
}

// The sum of two planes' levels, of which one goes by the cycle and the other by the read.
class CycleAndRead {
public:
    // A symbol stands for `step` bases, at most 4.
    void set(const PlaneLevels& by_cycle, const PlaneLevels& by_read, unsigned step);

    [[nodiscard]] unsigned read_plane() const { return by_read_.plane; }

    // For a read's symbols from `offset` on, where its first is at `first_cycle`. It overwrites up to 63 bytes after.
    void fill(std::size_t first_cycle, std::size_t offset, std::uint8_t of_read, MutableBytes out) const {
        using Vector = std::uint8_t __attribute__((vector_size(16)));
        const Vector added = Vector{} + by_read_.of_byte[of_read];
        for (std::size_t at = 0; at < out.size(); at += 64) {
            const std::uint8_t* const from = &rows_[first_cycle][std::min<std::size_t>(offset + at, 255)];
            for (std::size_t part = 0; part < 64; part += 16) store(&out[at] + part, load<Vector>(from + part) + added);
        }
    }

private:
    PlaneLevels by_read_;
    std::uint8_t rows_[4][256 + 64];
};

// Side information for a stream that has a symbol for each base of `records`. The plane numbers are stored in archives.
class BasePlanes final : public Planes {
public:
    enum Plane : std::uint8_t {
        kCycle,         // up to 255
        kRead,          // bit 0: second read; bit 1: reverse strand
        kNearBases,     // two bits each for the bases at -2, -1, 0 and +1, the first lowest
        kEarlierBases,  // likewise from -6
        kLaterBases,    // likewise from +2
        kSurroundings,  // bits 0 to 3: whether the bases at -2 to +1 equal their successors; 4 to 6: N, and status
        kReadClass,     // `classes`
        kQuality,       // 0 if the read has none
        kOtherTag,      // `other`
    };

    BasePlanes(Arena& arena, Reads& reads, NumberView records);

    [[nodiscard]] std::size_t size() const { return starts_.back(); }
    [[nodiscard]] NumberView starts() const { return starts_; }

    [[nodiscard]] Cuts cuts() const { return reads_.cuts(records_).through(reads_.scratch, starts_); }

    [[nodiscard]] std::vector<PlaneField> offer() const override { return offered; }
    void fill(unsigned plane, std::size_t first, MutableBytes out) override;
    bool join(const PlaneLevels& first, const PlaneLevels& second) override { return join(first, second, 1); }

    // For a symbol every `step` bases.
    bool join(const PlaneLevels& first, const PlaneLevels& second, unsigned step);
    [[nodiscard]] const CycleAndRead& joint() const { return *joint_; }

    // kRead or kReadClass, for one of the records.
    [[nodiscard]] std::uint8_t of_read(unsigned plane, std::size_t item) const {
        if (plane == kReadClass) return classes[item];
        const std::uint32_t flag = reads_.flag[records_[item]];
        return ((flag & kSecond) != 0 ? 1 : 0) | ((flag & kReverse) != 0 ? 2 : 0);
    }

    std::vector<PlaneField> offered;
    ByteView classes;  // for each of the records, if there are any
    ByteView other;    // for each symbol, if there is one

private:
    Reads& reads_;
    NumberView records_;
    Numbers starts_;
    std::optional<CycleAndRead> joint_;
};

}  // namespace ransack::columns
