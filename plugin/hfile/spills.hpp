// The temporary files of samtools sort and collate. Their names come from the output's, scheme and all, and samtools
// removes them with unlink(), which knows no schemes. So they get no name on disk: each is held as it was written, in a
// nameless file in the folder that was meant, until it has been read back.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "plugin/hfile/stream.hpp"

namespace ransack::hfile {

// Null unless the name and the mode are those of such a file: PREFIX.0000.bam, to be created at compression level 1.
std::unique_ptr<Stream> create_spill(const std::string& path, std::string_view mode);

// Null unless one was written under that name. It is gone once the stream is.
std::unique_ptr<Stream> take_spill(const std::string& path);

}  // namespace ransack::hfile
