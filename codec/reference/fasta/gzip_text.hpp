#pragma once

#include <memory>
#include <string>

#include "ransack/io.hpp"
#include "reference/fasta/text_file.hpp"

namespace ransack::reference {

// bgzip's blocks are inflated as they are needed. Other gzip cannot be entered midway, so it is inflated whole.
std::unique_ptr<TextFile> open_gzip_text(std::unique_ptr<Source> file, const std::string& path);

}  // namespace ransack::reference
