// FLAG and MAPQ. The first record of a name stores its own; the others store how theirs differ.
#include "columns/models/models.hpp"
#include "columns/record.hpp"
#include "columns/values/numbers.hpp"

namespace ransack::columns {
namespace {

// The flag that a read's mate should have.
std::uint32_t mirrored(std::uint32_t flag) {
    constexpr std::uint32_t kOwn = kUnmapped | kReverse | kFirst;
    if ((flag & kPaired) == 0) return flag;
    return (flag & ~(kOwn | kOwn << 1)) | (flag & kOwn) << 1 | (flag >> 1 & kOwn);
}

// `recode(value, the head's value)` is its own inverse.
template <class Recode>
void put_against_heads(Writer& writer, Reads& reads, NumberView values, Recode recode) {
    const LinkSplit split(reads);
    put_hinted(writer, reads, split.heads, pick(writer.scratch, values, split.heads));
    const auto recoded = [&](std::size_t i) { return recode(values[i], values[reads.heads[i]]); };
    put_hinted(writer, reads, split.followers, gather(writer.scratch, split.followers, recoded));
}

template <class Recode>
Numbers get_against_heads(Reader& reader, Reads& reads, Recode recode) {
    const LinkSplit split(reads);
    const Numbers values = reads.keep.array<std::uint32_t>(reads.count);
    scatter(get_hinted(reader, reads, reader.scratch, split.heads), split.heads, values);
    const NumberView recoded = get_hinted(reader, reads, reader.scratch, split.followers);
    for (std::size_t n = 0; n < recoded.size(); ++n) {
        const std::uint32_t i = split.followers[n];
        values[i] = recode(recoded[n], values[reads.heads[i]]);
    }
    return values;
}

constexpr auto kRecodeFlag = [](std::uint32_t flag, std::uint32_t head) { return flag ^ mirrored(head); };

// Swaps the head's MAPQ with 0, so that agreement is always the same symbol.
constexpr auto kRecodeMapq = [](std::uint32_t mapq, std::uint32_t head) {
    return mapq == head ? 0 : mapq == 0 ? head : mapq;
};

}  // namespace

void put_flags(Writer& writer, Reads& reads) {
    put_against_heads(writer, reads, reads.flag, kRecodeFlag);
    reads.offer_hint(kFlagHint);
}

void get_flags(Reader& reader, Reads& reads) { reads.flag = get_against_heads(reader, reads, kRecodeFlag); }

void put_mapqs(Writer& writer, Reads& reads) {
    put_against_heads(writer, reads, reads.mapq, kRecodeMapq);
    reads.offer_hint(kMapqHint);
}

void get_mapqs(Reader& reader, Reads& reads) { reads.mapq = get_against_heads(reader, reads, kRecodeMapq); }

}  // namespace ransack::columns
