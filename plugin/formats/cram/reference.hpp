// The FASTA file that -T names. htslib writes its index beside it if there is none.
#pragma once

#include <htslib/faidx.h>

#include <memory>
#include <string>

#include "plugin/files/hts_file.hpp"
#include "plugin/formats/bam/header.hpp"

namespace ransack::alignment {

class Fasta {
public:
    explicit Fasta(const std::string& path);

    [[nodiscard]] std::string sq_lines() const;

    // Throws unless it has every reference of the header, at the same length, and with the same checksum where the
    // header has one (M5).
    void check_covers(const Header& header) const;

private:
    [[nodiscard]] std::string md5_of(const std::string& name) const;

    std::string path_;
    std::unique_ptr<faidx_t, Releaser<fai_destroy>> index_;
};

}  // namespace ransack::alignment
