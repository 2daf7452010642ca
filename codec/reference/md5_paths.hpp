// Where REF_CACHE and REF_PATH keep the sequence that has a given MD5, in the syntax of samtools(1).
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ransack::reference {

// The local files that a value of either variable names. Its URLs are left out.
std::vector<std::string> md5_paths(std::string_view setting, std::string_view md5);

}  // namespace ransack::reference
