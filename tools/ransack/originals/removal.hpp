// --rm. The original goes last, in one system call, so that a whole copy is on the disk at every moment.
#pragma once

#include <sys/stat.h>

#include <string>

#include "tools/ransack/originals/check.hpp"
#include "tools/ransack/usage/command.hpp"

namespace ransack::cli {

Option remove_option(std::string help);

class Removal {
public:
    // Before the original is opened. Refuses it, or the archive, unless it is a regular file; the archive need not
    // exist yet.
    Removal(std::string original, std::string archive);

    // Syncs the archive, reads it back from the disk, compares it with the original, and removes the original if
    // neither has changed.
    Checked run(const Arguments& arguments) const;

private:
    Checked check(const Arguments& arguments) const;

    std::string original_;
    std::string archive_;
    struct stat before_ {};
};

}  // namespace ransack::cli
