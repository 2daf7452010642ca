// Writes what a reader gives as SAM, BAM or CRAM.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "plugin/files/files.hpp"
#include "plugin/formats/reader.hpp"

namespace ransack::alignment {

// Appends what some records become. It is called on several threads at once.
using Formatter = std::function<void(ByteView records, Buffer& out)>;

// Options under which each batch's output is the formatter's.
ReadOptions formatted_by(Formatter formatter);

// Each writes the header, the records and any end marker, and leaves the commit to the caller.
void write_sam(AlignmentReader& reader, OutputFile& out);
void write_bam(AlignmentReader& reader, OutputFile& out);
void write_uncompressed_bam(AlignmentReader& reader, OutputFile& out);

struct CramOptions {
    std::string version;
    std::string reference;  // none: the bases are stored in full
    unsigned threads = 0;   // htslib's own
};

void write_cram(AlignmentReader& reader, OutputFile& out, const CramOptions& options);

}  // namespace ransack::alignment
