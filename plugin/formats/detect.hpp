// Tells what a file is from its first bytes, never from its name.
#pragma once

#include <cstddef>
#include <string>

#include "ransack/bytes.hpp"

namespace ransack::alignment {

enum class Format {
    sam,  // any text that is not clearly something else: the parser has the better messages
    bam,  // the uncompressed stream
    cram,
    archive,
    blocks,  // as `ransack encode` writes
    bgzf,
    gzip,
    utf16_little,
    utf16_big,
    other,
};

// How many bytes to show detect(), if there are that many.
inline constexpr std::size_t kDetectBytes = 1024;

// Ends the message for a file that is two.
inline constexpr const char* kHowToJoin = "join such files with samtools cat, not with cat";

struct Detected {
    Format format = Format::other;
    std::string description;  // completes "this is ...", as in "a FASTQ file"
};

Detected detect(ByteView first_bytes);

}  // namespace ransack::alignment
