// All that can be checked of an archive: for verify, and before an original is removed.
#pragma once

#include <cstdint>
#include <string>

#include "plugin/formats/input_file.hpp"
#include "tools/ransack/usage/command.hpp"

namespace ransack::cli {

struct Original {
    alignment::InputFile* file = nullptr;  // SAM, BAM or CRAM

    // For a regular file that is about to go. It may then be an archive, and what --keep-checksum promised must be this
    // very file.
    bool for_removal = false;
};

struct Checked {
    std::uint64_t records = 0;
    std::string remade;                   // a clause on the original file, if the archive has a recipe for it
    std::vector<std::string> references;  // where bases were found, if it was made with --against
};

// Decodes everything, and checks it against its checksums, its index, its recipe and any original. Errors name a file.
Checked check_archive(alignment::InputFile& in, const Original& original, const Arguments& arguments);

}  // namespace ransack::cli
