// Files of CRAM blocks over the user's files.
#pragma once

#include <string>
#include <vector>

#include "base/buffer.hpp"
#include "ransack/block_file.hpp"
#include "ransack/io.hpp"

namespace ransack::cli {

BlockReader block_reader(Source& source);

// The registry's names, after "auto" if asked for.
std::vector<std::string> method_names(bool with_auto);

// All of a bare stream or its data, which cannot be coded in pieces. Throws too_large above `limit`.
Buffer read_whole(Source& source, std::size_t limit);

}  // namespace ransack::cli
