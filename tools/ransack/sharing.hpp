// What mount and serve have in common.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "plugin/folder/catalog.hpp"
#include "tools/ransack/usage/command.hpp"

namespace ransack::cli {

Option cache_option();
Option fasta_option();

// The value of the option `name`. Throws UsageError unless it is a number within the bounds.
std::uint64_t number_from(const std::string& text, std::string_view name, std::uint64_t least, std::uint64_t most);

// Of the first operand. It reports failures on standard error.
std::unique_ptr<folder::Catalog> open_catalog(const Arguments& arguments, folder::CatalogOptions options);

// Each client holds a descriptor or two, and the usual soft limit is far below the hard one. Returns the new limit.
std::uint64_t allow_many_files();

}  // namespace ransack::cli
