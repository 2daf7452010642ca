#include "plugin/formats/input_file.hpp"

namespace ransack::alignment {

InputFile::InputFile(const std::string& path)
    : path_(path),
      name_(path == "-" ? "standard input" : path),
      file_(path),
      lookahead_(file_, kDetectBytes),
      detected_(detect(lookahead_.front())) {}

std::size_t InputFile::counted(std::size_t bytes) const {
    if (observer_) observer_(bytes);
    return bytes;
}

}  // namespace ransack::alignment
