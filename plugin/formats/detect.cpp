#include "plugin/formats/detect.hpp"

#include <algorithm>
#include <string_view>

#include "plugin/files/text.hpp"
#include "plugin/formats/bgzf/bgzf.hpp"
#include "plugin/formats/sam/lines.hpp"
#include "ransack/archive.hpp"
#include "ransack/block.hpp"

namespace ransack::alignment {
namespace {

using namespace std::string_view_literals;

struct Signature {
    std::string_view magic;
    Format format;
    const char* description;
};

constexpr Signature kSignatures[] = {
    {"BAM\1", Format::bam, "a BAM file"},
    {"CRAM\1", Format::cram, "a CRAM file"},
    {"CRAM\2", Format::cram, "a CRAM file"},
    {"CRAM\3", Format::cram, "a CRAM file"},
    {"CRAM\4", Format::cram, "a CRAM file"},
    {"\x1f\x8b", Format::gzip, "a gzip file"},
    {"\xff\xfe\0\0"sv, Format::other, "UTF-32 text (save it as UTF-8)"},
    {"\0\0\xfe\xff"sv, Format::other, "UTF-32 text (save it as UTF-8)"},
    {"\xff\xfe", Format::utf16_little, "UTF-16 text"},
    {"\xfe\xff", Format::utf16_big, "UTF-16 text"},
    {"##fileformat=VCF", Format::other, "a VCF file"},
    {"BCF\2", Format::other, "a BCF file (binary VCF)"},
    {"BAI\1", Format::other, "a BAM index"},
    {"CSI\1", Format::other, "a CSI index"},
    {"TBI\1", Format::other, "a tabix index"},
    {"\xfd\x37zXZ", Format::other, "an xz file (pipe it through xzcat)"},
    {"\x28\xb5\x2f\xfd", Format::other, "a zstd file (pipe it through zstdcat)"},
    {"PK\3\4", Format::other, "a zip file"},
};

Detected detect_text(std::string_view text) {
    if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
    const std::size_t start = text.find_first_not_of(" \t\r\n");
    if (start == std::string_view::npos) return {Format::other, "an empty file"};
    text.remove_prefix(start);
    const std::string_view line = take_until(text, '\n');
    const std::string_view second = take_until(text, '\n');
    const bool bases = second.size() > 1 && second.find_first_not_of("ACGTUNacgtun.\r") == std::string_view::npos;
    if (line.starts_with('@') && (bases || (text.starts_with('+') && !is_header_line(line)))) {
        return {Format::other, "a FASTQ file"};
    }
    if (is_header_line(line) || std::count(line.begin(), line.end(), '\t') >= 9) return {Format::sam, "a SAM file"};

    if (std::any_of(line.begin(), line.end(), [](char c) { return (c >= 0 && c < '\t') || (c > '\r' && c < ' '); })) {
        return {Format::other, "binary data of an unknown kind"};
    }
    if (line.starts_with("##fileformat=VCF") || line.starts_with("#CHROM")) return {Format::other, "a VCF file"};
    if (line.starts_with('>')) return {Format::other, "a FASTA file"};
    return {Format::sam, "a text file"};
}

}  // namespace

Detected detect(ByteView first_bytes) {
    const std::string_view text = as_text(first_bytes);
    if (is_archive(first_bytes)) return {Format::archive, "a Ransack archive"};
    if (is_bgzf(first_bytes)) return {Format::bgzf, "a BAM or bgzip file"};
    for (const Signature& signature : kSignatures) {
        if (text.starts_with(signature.magic)) return {signature.format, signature.description};
    }
    if (text.starts_with("BZh") && text.find("1AY&SY") == 4)
        return {Format::other, "a bzip2 file (pipe it through bzcat)"};

    if (text.size() >= 2 && first_bytes[1] == kExternalContent && find_method(static_cast<Method>(first_bytes[0]))) {
        return {Format::blocks, "a file of CRAM blocks (ransack decode reads those)"};
    }

    // UTF-16 without its mark: ASCII characters alternate with zeros.
    if (text.size() >= 8) {
        unsigned zeros = 0;
        for (unsigned i = 0; i < 8; ++i) zeros |= (text[i] == 0 ? 1U : 0U) << i;
        if (zeros == 0xaa) return {Format::utf16_little, "UTF-16 text"};
        if (zeros == 0x55) return {Format::utf16_big, "UTF-16 text"};
    }
    return detect_text(text);
}

}  // namespace ransack::alignment
