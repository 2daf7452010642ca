// Regions from a BED file, as people save them.
#pragma once

#include <string>
#include <vector>

#include "plugin/formats/bam/header.hpp"

namespace ransack::alignment {

struct Bed {
    std::vector<Region> regions;  // sorted, apart from each other, and none empty
    std::string warning;          // about the lines that name no reference of the header, if any do
};

// "-" is standard input. Errors name the file and the line. It is one if no line is on a reference of the header, or
// if a name is the header's but for "chr".
Bed read_bed(const std::string& path, const Header& header);

// The parts of a Bed's regions that lie in any of `limits`, as from parse_region().
std::vector<Region> intersection(const std::vector<Region>& regions, std::vector<Region> limits);

}  // namespace ransack::alignment
