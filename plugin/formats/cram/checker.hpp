// Passes a CRAM file on, a container at a time, once its checksums hold.
//
// htslib does not check a block that is stored uncompressed, such as a compression header, so damage there gives wrong
// records in silence. With threads it also takes a missing end marker, and some damage, for the end of the file.
#pragma once

#include <memory>

#include "ransack/io.hpp"

namespace ransack::alignment {

// Versions other than 3.x have no checksums that we know, and pass as they are.
std::unique_ptr<Source> open_checked_cram(Source& source);

}  // namespace ransack::alignment
