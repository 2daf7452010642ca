// The folder that split writes and join reads. docs/commands.md specifies it; every release must read it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "plugin/formats/sam/lines.hpp"
#include "ransack/bytes.hpp"

struct XXH3_state_s;

namespace ransack::alignment {

// A file for each SamColumn, and then one for the header.
inline constexpr std::size_t kHeaderFile = kSamColumnNames.size();
inline constexpr std::size_t kColumnFiles = kHeaderFile + 1;
inline constexpr std::string_view kManifestName = "manifest.tsv";

std::string column_file_name(std::size_t file);

// Of a file as it is stored.
struct Fingerprint {
    std::uint64_t bytes = 0;
    std::uint64_t hash = 0;

    bool operator==(const Fingerprint&) const = default;
};

class Fingerprinter {
public:
    Fingerprinter();

    void add(ByteView bytes);
    [[nodiscard]] Fingerprint result() const;

private:
    std::unique_ptr<XXH3_state_s, void (*)(XXH3_state_s*)> state_;
    std::uint64_t bytes_ = 0;
};

// Ties the files together: one from another split is well formed, and may even have as many lines.
using Manifest = std::array<Fingerprint, kColumnFiles>;

std::string format_manifest(const Manifest& manifest);
Manifest parse_manifest(std::string_view text);

}  // namespace ransack::alignment
