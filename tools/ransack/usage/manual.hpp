// The command table, written out for people and for the shell.
#pragma once

#include <string>

#include "tools/ransack/usage/command.hpp"

namespace ransack::cli {

std::string overview();
std::string help(const Command& command);
std::string usage(const Command& command);
std::string man_page();
std::string bash_completion();

}  // namespace ransack::cli
