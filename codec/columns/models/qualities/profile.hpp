// Reads that are still in the instrument's order lay side by side on the flow cell, and shared each cycle's luck: a
// bubble, or poor focus. A profile grades every cycle for each batch of such reads.
#pragma once

#include "columns/reads.hpp"

namespace ransack::columns {

struct Profile {
    std::size_t cycles = 0;  // 0 if there is no profile
    NumberView batches;      // for each read
    ByteView grades;         // by batch, first or second read, and cycle

    // A grade for each base of `records`, end to end.
    [[nodiscard]] ByteView plane(Arena& arena, const Reads& reads, NumberView records, std::size_t bases) const;
};

// Adds the grades to the planes of qualities that are coded `size` to a symbol. The cuts are those of the symbols, and
// of the bases, which `grades` follows unless it is empty.
class GradedGroups final : public Planes {
public:
    GradedGroups(Planes& others, const Cuts& cuts, std::size_t size, ByteView grades, const Cuts& base_cuts)
        : others_(others), cuts_(cuts), size_(size), grades_(grades), base_cuts_(base_cuts) {}

    [[nodiscard]] std::vector<PlaneField> offer() const override { return others_.offer(); }
    void fill(unsigned plane, std::size_t first, MutableBytes out) override;
    bool join(const PlaneLevels& first, const PlaneLevels& second) override { return others_.join(first, second); }

private:
    Planes& others_;
    Cuts cuts_;
    std::size_t size_;
    ByteView grades_;
    Cuts base_cuts_;
};

// `qualities` are those of `records`, end to end. There is a profile only if the reads come tile by tile.
Profile find_profile(Arena& arena, const Reads& reads, NumberView records, ByteView qualities);

void put_profile(Writer& writer, const Profile& profile, const Cuts& cuts);
Profile get_profile(Reader& reader, std::size_t records);

}  // namespace ransack::columns
