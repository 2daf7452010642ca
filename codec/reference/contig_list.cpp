#include "reference/contig_list.hpp"

#include <algorithm>
#include <limits>

namespace ransack::reference {

void put_contig_list(const ContigList& list, Buffer& out) {
    out.put_varint(list.contigs.size());
    if (list.contigs.empty()) return;
    out.put_varint(list.path.size());
    out.append({reinterpret_cast<const std::uint8_t*>(list.path.data()), list.path.size()});
    std::uint32_t next = 0;
    for (const Contig& contig : list.contigs) {
        out.put_varint(contig.id - next);
        next = contig.id + 1;
        out.put_varint(contig.length);
        out.append(contig.md5);
        out.put_varint(contig.lines.offset);
        if (contig.lines.offset == 0) continue;
        out.put_varint(contig.lines.bases);
        out.put_varint(contig.lines.bytes - contig.lines.bases);
    }
}

ContigList get_contig_list(ByteReader& in) {
    constexpr std::uint64_t kMostIds = std::numeric_limits<std::int32_t>::max();
    ContigList list;
    list.contigs.resize(in.varint_up_to(in.remaining() / sizeof(Digest)));
    if (list.contigs.empty()) return list;
    const ByteView path = in.take(in.varint());
    list.path.assign(path.begin(), path.end());
    std::uint64_t next = 0;
    for (Contig& contig : list.contigs) {
        next += in.varint_up_to(kMostIds) + 1;
        if (next > kMostIds) fail_corrupt("the number of a contig");
        contig.id = static_cast<std::uint32_t>(next - 1);
        contig.length = in.varint();
        std::ranges::copy(in.take(sizeof(Digest)), contig.md5.begin());
        contig.lines.offset = in.varint();
        if (contig.lines.offset == 0) continue;
        contig.lines.bases = in.varint();
        contig.lines.bytes = contig.lines.bases + in.varint();
    }
    return list;
}

}  // namespace ransack::reference
