// Gives any bytes to every parser of plugin/formats: as SAM or BAM in any wrapping, as a CRAM file's framing, as a
// manifest and as a region. SAM that is accepted must print as text that parses to the same text again.
#include <htslib/hts_log.h>

#include <cstdlib>
#include <optional>
#include <string>

#include "plugin/files/sources.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/bam/record_batches.hpp"
#include "plugin/formats/bam_stream.hpp"
#include "plugin/formats/bgzf/bgzf.hpp"
#include "plugin/formats/cram/checker.hpp"
#include "plugin/formats/sam/column_folder.hpp"
#include "plugin/formats/sam/formatter.hpp"
#include "support/errors.hpp"

namespace {

using namespace ransack;
using namespace ransack::alignment;
using test::error_of;

constexpr std::size_t kMostRead = std::size_t{4} << 20;

void require(bool holds) {
    if (!holds) std::abort();
}

std::string read_all(Source& source) {
    Buffer bytes;
    append_from(source, kMostRead, bytes);
    return std::string(as_text(bytes.view()));
}

// Each @CO line's text is tried as a region, and the set must agree with the plain test of each.
void try_regions(const Header& header, ByteView records) {
    std::vector<Region> regions;
    for (std::string_view text = header.text(); !text.empty() && regions.size() < 20;) {
        const std::string_view line = take_until(text, '\n');
        if (!line.starts_with("@CO\t")) continue;
        error_of([&] { regions.push_back(parse_region(std::string(line.substr(4)), header)); });
    }
    const RegionSet set(regions);
    for (std::size_t at = 0; at < records.size(); at += columns::Record(&records[at]).size()) {
        const columns::Record record(&records[at]);
        bool inside = false;
        for (const auto [reference, begin, end] : regions) {
            inside |= reference == Region::kEverything || (reference == Region::kUnplaced && record.ref() < 0) ||
                      (reference == record.ref() && begin < end && record.pos() < end && record.end() > begin);
        }
        require(set.overlaps(record) == inside);
    }
}

std::string print(ByteView file, bool& was_sam) {
    MemorySource source(file);
    auto content = std::make_unique<Unwrapped>(source, 1);
    was_sam = content->is_sam();
    const std::string bam = read_all(*open_bam_stream(std::move(content)));
    MemorySource stream(as_bytes(bam));
    const Header header = Header::read(stream);
    Buffer text;
    text.append(as_bytes(header.sam_text()));
    read_batches(stream, {}, [&](const Batch& batch) {
        try_regions(header, batch.records);
        Buffer table;
        error_of([&] { format_table(header, {{kTags, "NM"}, {kTags, "CG"}, {kTags, ""}}, batch.records, table); });
        format_sam(header, batch.records, text);
    });
    return std::string(as_text(text.view()));
}

void try_alignments(ByteView file) {
    bool was_sam = false;
    std::string once;
    if (error_of([&] { once = print(file, was_sam); }) || !was_sam) return;

    // What is printed may be refused: it may now start like another format, or round a float out of range.
    std::string twice;
    if (error_of([&] { twice = print(as_bytes(once), was_sam); }) || !was_sam) return;
    require(once == twice || once.find(":B:f") != std::string::npos);  // htslib's rounding of these may drift
}

void try_bgzf_round_trip(ByteView data) {
    Buffer file;
    BgzfDeflater().deflate(data, file);
    file.append(kBgzfEndBlock);
    MemorySource source(file.view());
    require(read_all(*open_bgzf(source, 1)) == as_text(data));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    hts_set_log_level(HTS_LOG_OFF);
    const ByteView input(data, size);
    try_alignments(input);
    if (size % 16 == 0) try_bgzf_round_trip(input);
    error_of([&] {
        MemorySource source(input);
        require(read_all(*open_checked_cram(source)) == as_text(input));
    });
    error_of([&] {
        const Manifest manifest = parse_manifest(as_text(input));
        require(parse_manifest(format_manifest(manifest)) == manifest);
    });
    return 0;
}
