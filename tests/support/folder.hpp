#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <stdexcept>
#include <string>

namespace ransack::test {

// A new folder, removed with all that it holds.
class TemporaryFolder {
public:
    TemporaryFolder() {
        if (mkdtemp(name_.data()) == nullptr) throw std::runtime_error("cannot make " + name_);
    }
    TemporaryFolder(const TemporaryFolder&) = delete;
    TemporaryFolder& operator=(const TemporaryFolder&) = delete;
    ~TemporaryFolder() {
        std::error_code ignored;
        std::filesystem::remove_all(name_, ignored);
    }

    [[nodiscard]] std::string path(const std::string& name) const { return name_ + '/' + name; }
    [[nodiscard]] std::size_t entries() const { return std::distance(std::filesystem::directory_iterator(name_), {}); }

private:
    std::string name_ = testing::TempDir() + "ransack-XXXXXX";
};

}  // namespace ransack::test
