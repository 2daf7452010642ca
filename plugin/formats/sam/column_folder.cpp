#include "plugin/formats/sam/column_folder.hpp"

#include <xxhash.h>

#include <charconv>
#include <cinttypes>
#include <cstdio>
#include <new>

#include "base/fail.hpp"
#include "plugin/files/text.hpp"

namespace ransack::alignment {
namespace {

constexpr std::string_view kSignature = "ransack-split";
constexpr std::string_view kVersion = "1";

std::string manifest_line(std::size_t file, const Fingerprint& fingerprint) {
    std::array<char, 48> numbers{};
    std::snprintf(numbers.data(), numbers.size(), "\t%" PRIu64 "\t%016" PRIx64, fingerprint.bytes, fingerprint.hash);
    return column_file_name(file) + numbers.data();
}

// A copy through Windows may have changed the line ends.
std::string_view take_line(std::string_view& text) {
    std::string_view line = take_until(text, '\n');
    return take_until(line, '\r');
}

std::uint64_t number_or_zero(std::string_view text, int base) {
    std::uint64_t number = 0;
    std::from_chars(text.data(), text.data() + text.size(), number, base);
    return number;
}

}  // namespace

std::string column_file_name(std::size_t file) {
    return std::string(file == kHeaderFile ? "HEADER" : kSamColumnNames[file]) + ".rans";
}

Fingerprinter::Fingerprinter() : state_(XXH3_createState(), [](XXH3_state_s* state) { XXH3_freeState(state); }) {
    if (!state_) throw std::bad_alloc();
    XXH3_64bits_reset(state_.get());
}

void Fingerprinter::add(ByteView bytes) {
    XXH3_64bits_update(state_.get(), bytes.data(), bytes.size());
    bytes_ += bytes.size();
}

Fingerprint Fingerprinter::result() const { return {bytes_, XXH3_64bits_digest(state_.get())}; }

std::string format_manifest(const Manifest& manifest) {
    std::string text = std::string(kSignature) + "\t" + std::string(kVersion) + "\n";
    for (std::size_t file = 0; file < kColumnFiles; ++file) text += manifest_line(file, manifest[file]) + "\n";
    return text;
}

Manifest parse_manifest(std::string_view text) {
    std::string_view first = take_line(text);
    if (take_until(first, '\t') != kSignature) fail_corrupt("this is not the manifest of a split");
    if (first != kVersion) fail_needs_newer("the folder has version " + in_quotes(first));
    Manifest manifest;
    for (std::size_t file = 0; file < kColumnFiles; ++file) {
        const std::string_view line = take_line(text);
        std::string_view fields = line;
        take_until(fields, '\t');
        manifest[file].bytes = number_or_zero(take_until(fields, '\t'), 10);
        manifest[file].hash = number_or_zero(fields, 16);
        if (line != manifest_line(file, manifest[file])) {
            fail_corrupt("line " + std::to_string(file + 2) + " should describe " + column_file_name(file));
        }
    }
    if (!text.empty()) fail_corrupt("the manifest has too many lines");
    return manifest;
}

}  // namespace ransack::alignment
