#include "plugin/formats/cram/reference.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>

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
    for (std::string_view text = header.text(); !text.empty();) {
        std::string_view line = take_until(text, '\n');
        line = take_until(line, '\r');
        if (!line.starts_with("@SQ\t")) continue;
        const std::string name(header_field(line, "SN").value_or(""));
        const std::string_view wanted = header_field(line, "M5").value_or("");
        if (wanted.empty() || faidx_has_seq(index_.get(), name.c_str()) == 0) continue;
        const std::string found = md5_of(name);
        if (std::ranges::equal(wanted, found, {}, [](char digit) { return digit | 0x20; })) continue;
        throw FileError(path_, ErrorKind::invalid_argument,
                        "its " + in_quotes(name) + " has the MD5 " + found + ", but the header's M5 is " +
                            printable(wanted) +
                            ": the reads were aligned to another sequence, perhaps masked otherwise");
    }
}

// Of the sequence in upper case (SAM specification, section 1.3.2).
std::string Fasta::md5_of(const std::string& name) const {
    constexpr hts_pos_t kPieceBases = hts_pos_t{4} << 20;
    const std::unique_ptr<hts_md5_context, Releaser<hts_md5_destroy>> md5(hts_md5_init());
    if (!md5) throw std::bad_alloc();
    const hts_pos_t length = faidx_seq_len(index_.get(), name.c_str());
    for (hts_pos_t at = 0; at < length; at += kPieceBases) {
        hts_pos_t count = 0;
        const std::unique_ptr<char, Releaser<std::free>> bases(
            faidx_fetch_seq64(index_.get(), name.c_str(), at, at + kPieceBases - 1, &count));
        if (!bases)
            throw FileError(path_, ErrorKind::corrupt, "cannot read " + in_quotes(name) + " where its index says");
        for (char& base : std::span(bases.get(), count)) base -= base >= 'a' && base <= 'z' ? 'a' - 'A' : 0;
        hts_md5_update(md5.get(), bases.get(), count);
    }
    std::array<unsigned char, 16> digest{};
    std::array<char, 33> hexadecimal{};
    hts_md5_final(digest.data(), md5.get());
    hts_md5_hex(hexadecimal.data(), digest.data());
    return hexadecimal.data();
}

}  // namespace ransack::alignment
