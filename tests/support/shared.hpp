// Finds the project's own test data, and the real files that may lie in ../shared. Tests run from the project's root.
#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <stdexcept>

#include "ransack/bytes.hpp"

namespace ransack::test {

inline const std::filesystem::path kShared = "../shared";
inline const std::filesystem::path kTestData = "test-data";

inline Bytes read_file(const std::filesystem::path& path) {
    Bytes bytes(std::filesystem::file_size(path));
    std::ifstream file(path, std::ios::binary);
    if (!file.read(reinterpret_cast<char*>(bytes.data()), static_cast<std::streamsize>(bytes.size()))) {
        throw std::runtime_error("cannot read " + path.string());
    }
    return bytes;
}

}  // namespace ransack::test

#define SKIP_WITHOUT_SHARED() \
    if (!std::filesystem::exists(ransack::test::kShared)) GTEST_SKIP() << "../shared is absent"
