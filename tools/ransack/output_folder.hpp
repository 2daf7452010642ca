// A folder of output. A new one is built under a temporary name and renamed when it is whole. In one that exists,
// files are replaced one by one, and those that we do not write are left alone.
#pragma once

#include <string>
#include <vector>

namespace ransack::cli {

class OutputFolder {
public:
    // A new folder is no more readable than `inputs`.
    OutputFolder(std::string path, const std::vector<std::string>& inputs);
    OutputFolder(const OutputFolder&) = delete;
    OutputFolder& operator=(const OutputFolder&) = delete;
    ~OutputFolder();

    // Where to write the file `name`.
    std::string add(const std::string& name);

    // After the files have been committed.
    void commit();

private:
    std::string path_;
    std::string temporary_;  // empty for a folder that exists
    std::vector<std::string> files_;
};

}  // namespace ransack::cli
