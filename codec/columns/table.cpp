#include "columns/table.hpp"

#include <array>

#include "columns/models/bisulfite/conversions.hpp"
#include "columns/models/models.hpp"
#include "columns/tags/layout.hpp"

namespace ransack::columns {
namespace {

template <unsigned kBytes>
std::uint64_t each(const Reads& reads) {
    return std::uint64_t{kBytes} * reads.count;
}

// The texts, and the field that gives their length.
template <Texts Reads::*kTexts, unsigned kLengthBytes>
std::uint64_t texts(const Reads& reads) {
    std::uint64_t bytes = each<kLengthBytes>(reads);
    for (const Text text : reads.*kTexts) bytes += text.size();
    return bytes;
}

std::uint64_t bases(const Reads& reads) { return reads.bases.size(); }

std::uint64_t packed_bases(const Reads& reads) {
    std::uint64_t bytes = 0;
    for (const std::uint32_t length : reads.length) bytes += (length + 1) / 2;
    return bytes;
}

// In the order of ColumnId.
constexpr std::array<ColumnKind, kFixedColumns + 1> kColumns = {{
    {"mate links", put_links, get_links, each<0>},
    {"FLAG", put_flags, get_flags, each<2>},
    {"RNAME", put_refs, get_refs, each<4>},
    {"POS", put_positions, get_positions, each<4>},
    {"SEQ", put_lengths, get_lengths, each<4>},
    {"CIGAR", put_cigars, get_cigars, texts<&Reads::cigars, 2>},
    {"MAPQ", put_mapqs, get_mapqs, each<1>},
    {"mate fields", put_mates, get_mates, each<12>},
    {"bin", put_bins, get_bins, each<2>},
    {"SEQ", put_converted_bases, get_converted_bases, packed_bases, 2},
    {"MD:Z", put_md_reference, get_md_reference, each<0>},
    {"QUAL", put_qualities, get_qualities, bases, 2, true},
    {"QNAME", put_names, get_names, texts<&Reads::names, 1>, 2, true},
    {"tag layout", put_layouts, get_layouts, each<4>, 1, true},
    {"a tag", nullptr, nullptr, nullptr},
}};

}  // namespace

const ColumnKind& kind_of(ColumnId id) { return kColumns[static_cast<std::size_t>(id)]; }

}  // namespace ransack::columns
