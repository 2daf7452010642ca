#include "plugin/formats/input_file.hpp"

#include "plugin/files/file_error.hpp"
#include "plugin/files/remote.hpp"

namespace ransack::alignment {

InputFile::InputFile(const std::string& path)
    : path_(path),
      name_(path == "-" ? "standard input" : shown_name(path)),
      file_(open_source(path)),
      lookahead_(*file_, kDetectBytes),
      detected_(detect(lookahead_.front())) {
    if (detected_.format == Format::archive || !is_url(path)) return;
    throw FileError(name_, ErrorKind::unsupported,
                    "this is " + detected_.description + ", and only an archive is read from a URL");
}

std::size_t InputFile::counted(std::size_t bytes) const {
    if (observer_) observer_(bytes);
    return bytes;
}

}  // namespace ransack::alignment
