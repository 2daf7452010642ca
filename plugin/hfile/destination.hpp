// The file that a host's output goes to. The plugin cannot know whether the host means to replace what is there, nor
// whether it has finished when it closes, nor which of its files the records come from. So it assumes the worst.
#pragma once

#include <string>

#include "ransack/io.hpp"

namespace ransack::hfile {

// No more readable than any alignment file that the host has open for reading. A write-protected file is refused.
class Destination {
public:
    Destination(const std::string& path, bool overwrite);

    Sink& sink() { return sink_; }

    // Older alignments of that name are kept under another, with a warning, unless RANSACK_KEEP_OLDER is 0.
    void commit();

private:
    std::string path_;
    bool keep_older_;
    FileSink sink_;
};

}  // namespace ransack::hfile
