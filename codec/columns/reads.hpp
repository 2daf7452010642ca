// Records as columns. The encoder has a slice's, and fills them all from the records; the decoder has a page's, and
// fills each when something first needs it. Whatever is derived from them is derived here, once, by the same code on
// both sides.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "columns/context/planes.hpp"
#include "columns/directory.hpp"
#include "columns/values/dna.hpp"
#include "columns/values/io.hpp"
#include "columns/values/text.hpp"

namespace ransack::reference {
class Against;
class Finder;
struct ContigList;
}  // namespace ransack::reference

namespace ransack::columns {

// The values of one tag, in record order.
struct TagColumn {
    TagKey key{};
    Numbers records;
    Numbers numbers;     // for kinds i, A and f
    MutableBytes types;  // for kind i: each value's BAM type
    Texts texts;         // for the other kinds: Z and H without their terminator, B from its subtype on
    ByteView by_base;    // if the per-base model coded it: a byte for each element of that model's stream
    Cuts by_base_cuts;
    bool constant = false;  // for the encoder: all its values are the same
    Numbers index;          // derived: each record's value, or kNone
    MutableBytes hint;      // derived

    [[nodiscard]] bool numeric() const { return key[2] == 'i' || key[2] == 'A' || key[2] == 'f'; }
    [[nodiscard]] bool is(const char* name, char kind) const {
        return key == TagKey{static_cast<std::uint8_t>(name[0]), static_cast<std::uint8_t>(name[1]),
                             static_cast<std::uint8_t>(kind)};
    }

    template <class T>
    [[nodiscard]] std::span<T> values() const {
        if constexpr (std::is_same_v<T, Text>) {
            return texts;
        } else {
            return numbers;
        }
    }

    // What stands for a value in hints and look-ups.
    [[nodiscard]] std::uint32_t digest(std::size_t value) const {
        return numeric() ? numbers[value] : hash_text(texts[value]);
    }
};

// Side information with a byte for each record. Stored in archives, as plane numbers.
enum Hint : std::uint8_t {
    kFlagHint,
    kLinkHint,
    kMapqHint,
    kCigarHint,
    kMismatchHint,
    kLayoutHint,
    kFixedHints,
    kFirstTagHint = 16,
};

// What a base is to the alignment, in bits 4 and 5 of Reads::bases.
enum BaseStatus : std::uint8_t { kMismatched = 0x10, kUnaligned = 0x20, kAtIndel = 0x30 };

// A run of reference positions that a page's records cover.
struct Stretch {
    std::uint64_t start;  // reference << 32 | position
    std::uint32_t length;
    std::uint32_t place;  // in the slice's consensus
    std::uint32_t page;

    [[nodiscard]] std::uint32_t contig() const { return static_cast<std::uint32_t>(start >> 32); }
};

// Where the aligned parts of the reads lie in the consensus. See models/blocks.hpp.
struct Blocks {
    ByteView kinds;
    NumberView firsts;             // each record's first block
    NumberView offsets;            // each block's place in the consensus
    std::span<Stretch> stretches;  // by page, and then in order
    std::size_t size = 0;
};

// Some records' bases, parted into the first halves of homopolymers and their mirror images. See
// models/flows/homopolymers.hpp.
struct HomopolymerHalves {
    NumberView records;
    ByteView runs;       // for each base
    NumberView sources;  // for each base: which of the kept ones it is, or mirrors
    NumberView places;   // for each kept base, as are the two planes
    ByteView shapes;
    ByteView flanks;
};

class Reads {
public:
    Reads(Arena& keep_arena, Arena& scratch_arena, const Cuts& page_cuts)
        : keep(keep_arena), scratch(scratch_arena), pages(page_cuts), count(page_cuts.total()) {}
    Reads(const Reads&) = delete;
    Reads& operator=(const Reads&) = delete;
    virtual ~Reads() = default;

    // Afterwards the column's members are filled. An encoder's always are.
    virtual void need(ColumnId) {}
    virtual TagColumn& tag(std::size_t column) { return tags[column]; }

    // The records that have a previous one. It also fills head_records.
    NumberView followers();

    // Each record's mate: the first primary record of its name that is the other read of a pair, or kNone.
    NumberView mates();

    // It needs the layouts, but not the column's values.
    NumberView index_of(std::size_t column);
    ByteView hint(unsigned plane);

    // A digest of each name without its last three fields, which for Illumina leaves the run and the lane.
    NumberView name_groups();

    // For a list with an item for each of these records.
    Cuts cuts(NumberView records) { return pages.among(scratch, records); }

    // The encoder offers a hint to the columns that follow, once its own is written.
    void offer_hint(unsigned plane);

    Arena& keep;
    Arena& scratch;
    Cuts pages;
    std::size_t count;

    reference::Against* against = nullptr;      // for the encoder: the reference that SEQ may take bases from
    reference::ContigList* unlisted = nullptr;  // and where it leaves the contigs that it uses but does not describe
    reference::Finder* finder = nullptr;        // for the decoder
    bool borrows = false;                       // seq: it takes some

    Numbers namesakes;     // for the encoder: the last record before with the same name, or kNone
    Numbers previous;      // links: likewise, within its page
    Numbers heads;         // links: the first record of its page with the same name
    Numbers head_records;  // links: those that are such a first, in order
    Numbers follower_records;
    Numbers flag;
    Numbers ref;
    Numbers pos;
    Numbers length;
    Numbers starts;  // length: where each read starts in `bases`, and their total last
    Texts cigars;
    Numbers spans;    // cigar: reference bases covered, up to 2^31
    Numbers matched;  // cigar: bases under M, = and X
    MutableBytes cigar_hint;
    Numbers mapq;
    Numbers mate_ref;
    Numbers mate_pos;
    Numbers template_length;
    Numbers bin;
    MutableBytes bases;  // seq: BAM's codes, with a BaseStatus
    MutableBytes pads;   // seq: the unused half byte of a read of odd length
    Numbers mismatches;  // seq: against the consensus
    Blocks blocks;       // seq
    PackedDna dna;       // seq, for the decoder: the slice's consensus and loose bases
    MutableBytes consensus;
    ByteView reference;           // seq: the consensus or the FASTA; md_reference: corrected by the MD tags
    MutableBytes qualities;       // qual: in sequencing order
    ByteView original_qualities;  // qual: likewise, those before recalibration, if it stores them
    Numbers quality_starts;       // qual: kNone for a read without
    Texts names;
    Texts layouts;  // the tag columns of each record, a byte each
    std::vector<TagColumn> tags;

    // Derived by models/cycles.hpp, models/flows/homopolymers.hpp and tags/computed.hpp.
    const std::uint8_t* cycles = nullptr;
    NumberView cycle_starts;
    HomopolymerHalves halves;
    Texts computed_md;
    Numbers computed_nm;
    Texts computed_cigars;
    Numbers computed_scores;

    std::vector<PlaneField> offered;

private:
    ByteView make_hint(unsigned plane);

    Numbers mates_;
    Numbers name_groups_;
    std::array<ByteView, kFixedHints> hints_{};
};

// The hints, for a stream that has a symbol for each of `records`.
class RecordPlanes final : public Planes {
public:
    RecordPlanes(Reads& reads, NumberView records) : reads_(reads), records_(records) {}

    // For a symbol for every record.
    explicit RecordPlanes(Reads& reads) : reads_(reads) {}

    [[nodiscard]] std::vector<PlaneField> offer() const override { return reads_.offered; }
    void fill(unsigned plane, std::size_t first, MutableBytes out) override;

private:
    Reads& reads_;
    NumberView records_;
};

inline std::uint32_t cigar_op(Text cigar, std::size_t i) { return load<std::uint32_t>(cigar.data() + 4 * i); }

}  // namespace ransack::columns
