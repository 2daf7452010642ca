// Where compress puts each of its inputs.
#pragma once

#include <sys/types.h>

#include <map>
#include <string>
#include <utility>

#include "tools/ransack/usage/command.hpp"

namespace ransack::cli {

// Keeps one input's output from being another input, or another's output, whatever -f says.
class Destinations {
public:
    // `extension` is the outputs', without its dot. Checks -o and -d against the inputs, and makes the folder of -d.
    Destinations(const Arguments& arguments, std::string extension);

    // The output of `input`, which is its own from now on. Throws if it is taken.
    std::string claim(const std::string& input);

    // Once the output exists, so that links to it are known too.
    void written(const std::string& input, const std::string& output);

private:
    using FileId = std::pair<dev_t, ino_t>;

    [[nodiscard]] std::string path_for(const std::string& input) const;

    const Arguments& arguments_;
    std::string extension_;

    // What each taken place is: it completes "this is ...".
    std::map<std::string, std::string> by_name_;
    std::map<FileId, std::string> by_file_;
};

}  // namespace ransack::cli
