// Writes what a reader gives as SAM, BAM or CRAM.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "plugin/files/files.hpp"
#include "plugin/formats/bam/index_builder.hpp"
#include "plugin/formats/bgzf/bgzf.hpp"
#include "plugin/formats/reader.hpp"

namespace ransack::alignment {

// Appends what some records become. It is called on several threads at once.
using Formatter = std::function<void(ByteView records, Buffer& out)>;

// Options under which each batch's output is the formatter's.
ReadOptions formatted_by(Formatter formatter);

// Each writes the header, the records and any end marker, and leaves the commit to the caller.
void write_sam(AlignmentReader& reader, OutputFile& out, bool with_header = true);

// Level 0 is uncompressed. `index` may be null.
void write_bam(AlignmentReader& reader, OutputFile& out, unsigned level, IndexBuilder* index);

// The very file that `recipe` describes, with its time. The reader must give every record.
void write_original_bam(AlignmentReader& reader, OutputFile& out, ByteView recipe, IndexBuilder* index);

struct CramOptions {
    std::string version;
    std::string reference;  // none: the bases are stored in full
    unsigned threads = 0;   // htslib's own
    std::optional<unsigned> level{};
    Sink* index = nullptr;  // takes a .crai
};

void write_cram(AlignmentReader& reader, OutputFile& out, const CramOptions& options);

}  // namespace ransack::alignment
