// What htslib means by the names that it derives from an archive's.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace ransack::hfile {

// What follows the scheme, which htslib matches in any letter case.
std::string path_of(std::string_view url);

struct IndexName {
    std::string archive;
    bool is_csi = false;  // or else .bai
};

// If `path` has the form of an index's name, and is not itself the name of an archive.
std::optional<IndexName> as_index_name(const std::string& path);

// For a remote URL with a slash, htslib prefers an index in the working folder that is named after the last part.
// Returns such a file's name, or an empty string.
std::string index_in_the_way(std::string_view url);

}  // namespace ransack::hfile
