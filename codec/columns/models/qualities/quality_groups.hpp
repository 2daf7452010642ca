// Qualities from a small alphabet, coded two or four to a symbol. The context coder then takes that many fewer steps,
// and a symbol's table holds exactly how its qualities depend on each other.
#pragma once

#include <cstdint>

#include "columns/models/cycles.hpp"
#include "kernels/records.hpp"

namespace ransack::columns {

// A page's qualities are cut into groups from its first, whatever reads they belong to.
class QualityGroups {
public:
    // Of size 1 if the alphabet is too large.
    static QualityGroups suited_to(ByteView qualities);

    // A whole list.
    void write(Writer& writer) const;
    static QualityGroups read(Reader& reader);

    [[nodiscard]] unsigned size() const { return size_; }
    [[nodiscard]] std::size_t count(std::size_t qualities) const { return (qualities + size_ - 1) / size_; }

    // Writes count(qualities.size()) symbols. A last group that is short repeats its last quality.
    void join(ByteView qualities, std::uint8_t* symbols) const;

    // Writes whole groups.
    void split(ByteView symbols, std::uint8_t* qualities) const;

private:
    void list_groups();

    unsigned size_ = 1;
    unsigned values_ = 0;
    std::array<std::uint8_t, 16> alphabet_{};
    std::array<std::uint8_t, 256> symbols_{};     // by the qualities' ranks, read as one number with the first lowest
    std::array<std::uint32_t, 256> groups_{};     // by symbol: the qualities, the first lowest
    std::array<std::uint8_t, 256> pair_ranks_{};  // likewise, four bits each, for pairs
};

// Side information with a byte for each group. The records must be all that have bases. The plane numbers are stored in
// archives.
class GroupPlanes final : public Planes {
public:
    enum Plane : std::uint8_t {
        kCycle = BasePlanes::kCycle,  // these three are those of the group's first base
        kRead = BasePlanes::kRead,
        kReadClass = BasePlanes::kReadClass,
        kBases = kernels::kGroupBases,
        kRepeated = kernels::kGroupRepeats,
        kStatuses = kernels::kGroupStatuses,
    };

    GroupPlanes(Arena& arena, Reads& reads, NumberView records, BasePlanes& bases, const QualityGroups& groups);

    [[nodiscard]] const Cuts& cuts() const { return cuts_; }

    [[nodiscard]] std::vector<PlaneField> offer() const override { return offered; }
    void fill(unsigned plane, std::size_t first, MutableBytes out) override;
    bool join(const PlaneLevels& first, const PlaneLevels& second) override {
        return bases_.join(first, second, size_);
    }

    std::vector<PlaneField> offered;

private:
    void fill_by_read(unsigned plane, std::size_t first, MutableBytes out);

    Reads& reads_;
    NumberView records_;
    BasePlanes& bases_;
    unsigned size_;
    Cuts cuts_;
    Cuts record_cuts_;
    Numbers starts_;             // for each record, the first group that starts in it or later; and the total
    MutableBytes first_cycles_;  // and at which of its bases
};

}  // namespace ransack::columns
