#include "columns/models/qualities/recalibration.hpp"

#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"
#include "columns/values/strings.hpp"

namespace ransack::columns {
namespace {

using Tables = RecalibrationTables;

constexpr std::uint8_t kExact = 128;  // the error of a right prediction; those near it stay in order

std::size_t find_tag(const Reads& reads, const char* name) {
    const auto found = std::ranges::find_if(reads.tags, [&](const TagColumn& tag) { return tag.is(name, 'Z'); });
    return static_cast<std::size_t>(found - reads.tags.begin());
}

// Read groups from 1, in the order in which they come. The last takes all that find no number.
MutableBytes number_groups(Arena& arena, Reads& reads, NumberView records) {
    const MutableBytes groups = arena.filled<std::uint8_t>(records.size(), 1);
    const std::size_t rg = find_tag(reads, "RG");
    if (rg == reads.tags.size()) return groups;
    const NumberView earlier = find_repeats(arena, reads.tags[rg].texts);
    const MutableBytes numbers = arena.array<std::uint8_t>(earlier.size());
    for (std::size_t value = 0, last = 1; value < earlier.size(); ++value) {
        if (earlier[value] == kNone) last = std::min<std::size_t>(last + 1, 255);
        numbers[value] = earlier[value] == kNone ? static_cast<std::uint8_t>(last) : numbers[earlier[value]];
    }
    const NumberView index = reads.index_of(rg);
    for (std::size_t n = 0; n < records.size(); ++n) {
        if (index[records[n]] != kNone) groups[n] = numbers[index[records[n]]];
    }
    return groups;
}

// A read group is usually a lane, which the name gives.
class LanePlanes final : public Planes {
public:
    LanePlanes(Reads& reads, NumberView records) : reads_(reads), records_(records) {}

    [[nodiscard]] std::vector<PlaneField> offer() const override { return {{0}, {1, 0, 3}}; }

    void fill(unsigned plane, std::size_t first, MutableBytes out) override {
        if (plane > 1) fail_unknown_plane();
        std::ranges::transform(records_.subspan(first, out.size()), out.begin(),
                               [plane, lanes = reads_.name_groups()](std::uint32_t record) {
                                   return static_cast<std::uint8_t>(lanes[record] >> 8 * plane);
                               });
    }

private:
    Reads& reads_;
    NumberView records_;
};

void put_tables(Writer& writer, const Tables& tables) {
    writer.out.put_varint(tables.cycles - 1);
    writer.out.put_varint(tables.shift);
    writer.out.put_varint(tables.keys.size() - 1);
    put_numbers(writer, tables.keys, Cuts(tables.keys.size()));
    for (const ByteView terms : {tables.by_cycle, tables.by_pair}) put_stream(writer, terms, Cuts(terms.size()));
}

Tables get_tables(Reader& reader) {
    Tables tables;
    tables.cycles = reader.in.varint_up_to(Tables::kMaxCycles - 1) + 1;
    tables.shift = static_cast<unsigned>(reader.in.varint_up_to(2));
    const std::size_t rows = reader.in.varint_up_to(0xffff) + 1;
    tables.keys = get_numbers(reader, reader.keep, rows);
    tables.by_cycle = get_stream(reader, reader.keep, rows * 2 * tables.cycles);
    tables.by_pair = get_stream(reader, reader.keep, rows * Tables::kPairs);
    return tables;
}

std::uint8_t rounded(std::uint8_t predicted, unsigned shift) {
    return static_cast<std::uint8_t>((predicted + (1U << shift >> 1)) >> shift);
}

}  // namespace

// A read without a fitting OQ goes in group 0, with QUAL for its originals.
std::optional<Recalibration> find_recalibration(Arena& arena, Reads& reads, NumberView records) {
    const std::size_t oq = find_tag(reads, "OQ");
    if (oq == reads.tags.size() || 2 * reads.tags[oq].records.size() < records.size()) return {};
    const NumberView index = reads.index_of(oq);
    const MutableBytes qualities = reads.keep.copy<std::uint8_t>(reads.qualities);
    const MutableBytes groups = number_groups(arena, reads, records);
    for (std::size_t n = 0; n < records.size(); ++n) {
        const std::size_t i = records[n];
        const Text text = index[i] == kNone ? Text() : reads.tags[oq].texts[index[i]];
        if (text.size() != reads.length[i]) {
            groups[n] = 0;
            continue;
        }
        const MutableBytes own = qualities.subspan(reads.quality_starts[i], text.size());
        std::ranges::transform(text, own.begin(), [](std::uint8_t letter) { return letter - '!'; });
        if ((reads.flag[i] & kReverse) != 0) std::ranges::reverse(own);
    }
    if (2 * static_cast<std::size_t>(std::ranges::count(groups, 0)) > records.size()) return {};
    Recalibration found{{reads, records, groups, qualities}, {}};
    found.tables = choose_rows(arena, found.originals);
    if (found.tables.keys.empty()) return {};
    fit_terms(arena, found.originals, reads.qualities, found.tables);
    return found;
}

void put_recalibration(Writer& writer, const Recalibration& recalibration, BasePlanes& planes) {
    const auto& [originals, tables] = recalibration;
    writer.used(kPredicted);
    writer.shared([&](Writer& whole) { put_tables(whole, recalibration.tables); });
    LanePlanes lanes(originals.reads, originals.records);
    put_stream(writer, originals.groups, originals.reads.cuts(originals.records), &lanes);

    planes.other = originals.predict(writer.scratch, tables);
    std::erase_if(planes.offered, [](PlaneField field) {
        return field.plane == BasePlanes::kReadClass || field.plane == BasePlanes::kOtherTag;
    });
    planes.offered.push_back({BasePlanes::kOtherTag});
    if (tables.shift != 0) planes.offered.push_back({BasePlanes::kOtherTag, 0, 3});
    const MutableBytes errors = writer.scratch.array<std::uint8_t>(planes.size());
    std::ranges::transform(originals.reads.qualities, planes.other, errors.begin(),
                           [shift = tables.shift](std::uint8_t quality, std::uint8_t predicted) {
                               return static_cast<std::uint8_t>(quality - rounded(predicted, shift) + kExact);
                           });
    put_stream(writer, errors, planes.cuts(), &planes);
}

void get_recalibration(Reader& reader, Reads& reads, NumberView records, BasePlanes& planes) {
    Tables tables = reader.shared(get_tables);
    LanePlanes lanes(reads, records);
    const OriginalReads originals{reads, records, get_stream(reader, reader.scratch, records.size(), &lanes),
                                  reads.original_qualities};
    tables.rows = index_rows(reader.scratch, tables.keys, originals.groups);

    planes.other = originals.predict(reader.scratch, tables);
    reads.qualities = get_stream(reader, reads.keep, planes.size(), &planes);
    std::ranges::transform(reads.qualities, planes.other, reads.qualities.begin(),
                           [shift = tables.shift](std::uint8_t error, std::uint8_t predicted) {
                               return static_cast<std::uint8_t>(error - kExact + rounded(predicted, shift));
                           });
}

TextView original_quality_texts(Arena& arena, Reads& reads, NumberView records) {
    const Texts texts = arena.array<Text>(records.size());
    std::size_t bytes = 0;
    for (const std::uint32_t i : records) bytes += reads.length[i];
    const MutableBytes letters = arena.array<std::uint8_t>(bytes);
    std::uint8_t* at = letters.data();
    for (std::size_t n = 0; n < records.size(); ++n) {
        const std::size_t i = records[n];
        const Text own = reads.original_qualities.subspan(reads.quality_starts[i], reads.length[i]);
        texts[n] = {at, own.size()};
        at = (reads.flag[i] & kReverse) != 0 ? copy_reversed(own, at) : copy_wide(own, at);
    }
    for (std::uint8_t& letter : letters) letter += '!';
    return texts;
}

}  // namespace ransack::columns
