// Finds out whether preloading can reach a program's rANS calls.
#pragma once

#include <optional>
#include <string>

namespace ransack::cli {

// Why the program that the shell would run as `name` cannot take the codec plugin. Nothing if it can, or if there is no
// telling, as with a script.
std::optional<std::string> plugin_obstacle(const std::string& name);

}  // namespace ransack::cli
