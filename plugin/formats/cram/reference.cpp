#include "plugin/formats/cram/reference.hpp"

#include <unistd.h>

#include "plugin/files/file_error.hpp"
#include "plugin/files/text.hpp"

namespace ransack::alignment {

Fasta::Fasta(const std::string& path) : path_(path) {
    if (access(path.c_str(), R_OK) != 0) fail_system("open the reference", path);
    index_.reset(fai_load(local_path(path).c_str()));
    if (!index_) {
        throw FileError(path, ErrorKind::corrupt, "cannot index this as FASTA (htslib: " + take_htslib_errors() + ")");
    }
}

std::string Fasta::sq_lines() const {
    std::string lines;
    for (int id = 0; id < faidx_nseq(index_.get()); ++id) {
        const char* name = faidx_iseq(index_.get(), id);
        lines += sq_line({name, static_cast<std::uint32_t>(faidx_seq_len(index_.get(), name))});
    }
    return lines;
}

void Fasta::check_covers(const Header& header) const {
    for (const Reference& reference : header.references()) {
        const std::int64_t length = faidx_seq_len(index_.get(), std::string(reference.name).c_str());
        if (length == reference.length) continue;
        throw FileError(path_, ErrorKind::invalid_argument,
                        "the header needs " + in_quotes(reference.name) + " of " + std::to_string(reference.length) +
                            " bases, but this reference " +
                            (length < 0 ? "has no such sequence" : "gives it " + std::to_string(length)));
    }
}

}  // namespace ransack::alignment
