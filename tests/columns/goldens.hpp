// The list that lies beside each format's golden archives.
#pragma once

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

namespace ransack::test {

// An archive's file name, and the length and CRC-32 of the stream that it holds.
struct Golden {
    std::string name;
    std::uint64_t bytes = 0;
    std::uint64_t crc = 0;
};

inline std::vector<Golden> goldens_in(const std::filesystem::path& folder) {
    std::vector<Golden> all;
    std::ifstream list(folder / "streams.tsv");
    for (Golden row; list >> row.name >> std::dec >> row.bytes >> std::hex >> row.crc;) all.push_back(row);
    return all;
}

}  // namespace ransack::test
