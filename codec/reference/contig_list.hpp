// What an archive records of the contigs that it uses (docs/format-reference.md). Their names are the header's.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/buffer.hpp"
#include "base/byte_reader.hpp"
#include "reference/fasta/sequence.hpp"

namespace ransack::reference {

struct Contig {
    std::uint32_t id = 0;
    std::uint64_t length = 0;  // in the FASTA, whatever the header says
    Digest md5{};
    Lines lines;  // where it lay in a large FASTA, which spares a reader without a .fai the search; or all 0
};

struct ContigList {
    std::string path;             // of the FASTA
    std::vector<Contig> contigs;  // by rising id
};

// About what a contig adds to a list.
inline constexpr std::size_t kContigBytes = 22;

void put_contig_list(const ContigList& list, Buffer& out);
ContigList get_contig_list(ByteReader& in);

}  // namespace ransack::reference
