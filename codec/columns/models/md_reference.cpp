// The true reference, as far as the MD tags reveal it, stored as corrections to the consensus. Reads are cheapest
// against the consensus, and MD and NM follow from the reference. Where SEQ has read the FASTA that the tags were made
// against, the corrections are to that, and there are usually none.
#include <algorithm>
#include <string_view>
#include <utility>

#include "columns/against/changes.hpp"
#include "columns/models/blocks.hpp"
#include "columns/models/models.hpp"
#include "columns/values/numbers.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {
namespace {

// Copies what one MD tag claims into the reference. It stops where the tag stops making sense: a wrong claim only
// spoils predictions.
class MdReader {
public:
    explicit MdReader(Text md) : at_(md.data()), end_(md.data() + md.size()) { next_run(); }

    void matched(const std::uint8_t* bases, std::uint8_t* reference, std::size_t length) {
        for (std::size_t done = 0; done < length;) {
            if (run_ == 0) {
                if (!letter(reference[done++])) return;
                next_run();
                continue;
            }
            const std::size_t count = std::min(run_, length - done);
            each_difference(bases + done, reference + done, count,
                            [&](std::size_t n) { reference[done + n] = bases[done + n] & 15; });
            done += count;
            run_ -= count;
        }
    }

    void deleted(std::uint8_t* reference, std::size_t length) {
        if (run_ != 0 || at_ == end_ || *at_++ != '^') return stop();
        for (std::size_t n = 0; n < length && letter(reference[n]);) ++n;
        next_run();
    }

private:
    void stop() {
        at_ = end_;
        run_ = 0;
    }

    void next_run() {
        const ScannedNumber number = scan_number(at_, end_);
        run_ = number.value;
        at_ += number.digits;
    }

    bool letter(std::uint8_t& code) {
        const std::size_t found = at_ == end_ ? std::string_view::npos : kBaseLetters.find(static_cast<char>(*at_++));
        found == std::string_view::npos ? stop() : void(code = static_cast<std::uint8_t>(found));
        return found != std::string_view::npos;
    }

    const std::uint8_t* at_;
    const std::uint8_t* end_;
    std::size_t run_ = 0;
};

ByteView read_md_tags(Reads& reads) {
    const auto md = std::ranges::find_if(reads.tags, [](const TagColumn& column) { return column.is("MD", 'Z'); });
    if (md == reads.tags.end()) return reads.reference;
    const bool from_consensus = reads.reference.data() == reads.consensus.data();
    const MutableBytes reference = reads.keep.copy(reads.reference);
    for (std::size_t value = 0; value < md->records.size(); ++value) {
        const std::size_t i = md->records[value];
        const Text text = md->texts[value];
        if (reads.blocks.kinds[i] != kAligned) continue;
        if (from_consensus && reads.mismatches[i] == 0 &&
            scan_number(text.data(), text.data() + text.size()).digits == text.size())
            continue;
        MdReader claims(text);
        walk_alignment(reads, i, [&](unsigned op, std::size_t base, std::size_t place, std::size_t length) {
            if (op == kOpD) {
                claims.deleted(reference.data() + place, length);
            } else if (consumes_query(op) && consumes_reference(op)) {
                claims.matched(reads.bases.data() + base, reference.data() + place, length);
            }
        });
    }
    return reference;
}

struct Corrections {
    NumberView places;  // in the slice's consensus, rising
    ByteView codes;
};

Corrections get_corrections(Reader& reader, const PackedDna& dna) {
    const Numbers places = get_counted(reader, reader.keep);
    const MutableBytes old = reader.scratch.array<std::uint8_t>(places.size());
    std::uint64_t next = 0;
    for (std::size_t n = 0; n < places.size(); ++n) {
        next += places[n];
        dna.expand(next, old.subspan(n, 1));
        places[n] = static_cast<std::uint32_t>(next++);
    }
    ArrayPlanes planes{old};
    return {places, get_stream(reader, reader.keep, places.size(), &planes)};
}

}  // namespace

void put_md_reference(Writer& writer, Reads& reads) {
    const ByteView uncorrected = std::exchange(reads.reference, read_md_tags(reads));
    if (reads.borrows) {
        if (same(uncorrected, reads.reference)) return;
        return writer.shared([&](Writer& whole) { put_changes(whole, uncorrected, reads.reference); });
    }
    std::vector<std::uint32_t> gaps;
    Buffer found;
    Buffer expected;
    std::size_t done = 0;
    each_difference(reads.reference.data(), reads.consensus.data(), reads.reference.size(), [&](std::size_t at) {
        gaps.push_back(static_cast<std::uint32_t>(at - done));
        found.push(reads.reference[at]);
        expected.push(reads.consensus[at]);
        done = at + 1;
    });
    if (gaps.empty()) return;
    writer.shared([&](Writer& whole) {
        const Cuts cuts(gaps.size());
        put_counted(whole, gaps, cuts);
        ArrayPlanes planes{expected.view()};
        put_stream(whole, found.view(), cuts, &planes);
    });
}

void get_md_reference(Reader& reader, Reads& reads) {
    reads.need(ColumnId::seq);
    if (reader.in.done()) return;
    const MutableBytes reference = reads.keep.copy(reads.reference);
    reads.reference = reference;
    if (reads.borrows) {
        return reader.shared([](Reader& whole) { return get_changes(whole); }).apply(reads.blocks.stretches, reference);
    }
    const Corrections stored = reader.shared([&](Reader& whole) { return get_corrections(whole, reads.dna); });
    each_place_in(reads.blocks.stretches, stored.places,
                  [&](std::size_t n, std::size_t at) { reference[at] = stored.codes[n] & 15; });
}

}  // namespace ransack::columns
