// The file that a host's output goes to. The plugin cannot know whether the host means to replace what is there, nor
// whether it has finished when it closes, nor which of its files the records come from. So it assumes the worst.
#pragma once

#include <string>

#include "ransack/io.hpp"

namespace ransack::hfile {

// No more readable than any alignment file that the host has open for reading, or names on its command line. A
// write-protected file is refused.
class Destination {
public:
    Destination(const std::string& path, bool overwrite);

    Sink& sink() { return sink_; }

    // Before the host's next bytes are passed on. A host may open an input after its output, so now and then this looks
    // again at what it has open. Another thread may be writing to the sink.
    void expect(std::size_t bytes);

    // Older alignments of that name are kept under another, with a warning, unless RANSACK_KEEP_OLDER is 0.
    void commit();

private:
    void follow_inputs();

    std::string path_;
    bool keep_older_;
    std::size_t bytes_until_look_ = 0;
    FileSink sink_;
};

}  // namespace ransack::hfile
