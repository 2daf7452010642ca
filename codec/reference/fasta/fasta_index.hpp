// Where the sequences of a FASTA file lie: by its .fai, or by reading it through.
#pragma once

#include <string>
#include <vector>

#include "reference/fasta/sequence.hpp"

namespace ransack::reference {

struct IndexEntry {
    std::string name;
    std::uint64_t length = 0;
    std::vector<Lines> runs;
};

// Whether the text starts as FASTA does.
bool looks_like_fasta(const TextFile& file);

// Takes lines of any lengths and endings, blank lines, spaces and comments.
std::vector<IndexEntry> scan_fasta(const TextFile& file);

// Nothing if there is no such file, or it is malformed, or its last entry is not the FASTA's last sequence.
std::vector<IndexEntry> read_fai(const std::string& path, const TextFile& file);

// Whether the name's line comes just before these lines, and they end where the sequence does. It reads only those two
// places.
bool lies_at(const TextFile& file, std::string_view name, std::uint64_t length, const Lines& lines);

}  // namespace ransack::reference
