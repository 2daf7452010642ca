#include "tools/ransack/destinations.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>

#include "plugin/files/file_error.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

using alignment::is_stream;
namespace fs = std::filesystem;

std::optional<std::pair<dev_t, ino_t>> id_of(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) return std::nullopt;
    return std::pair(status.st_dev, status.st_ino);
}

// sample.bam, sample.sam.gz and sample.rsk become sample. Any other name keeps what it has.
std::string stem_of(std::string path) {
    const auto drop = [&](std::initializer_list<std::string_view> extensions) {
        if (std::ranges::count(extensions, extension_of(path)) > 0) path.erase(path.rfind('.'));
    };
    drop({"gz", "bgz"});
    drop({"sam", "bam", "cram", "rsk"});
    return path;
}

}  // namespace

Destinations::Destinations(const Arguments& arguments, std::string extension)
    : arguments_(arguments), extension_(std::move(extension)) {
    const std::vector<std::string>& inputs = arguments.operands;
    const bool many = inputs.size() > 1;
    if (!arguments.output.empty() && !arguments.folder.empty()) throw UsageError("give -o or -d, not both");
    if (!arguments.output.empty() && many) throw UsageError("-o is for one input; -d DIR names a folder for several");
    if ((many || !arguments.folder.empty()) && std::ranges::any_of(inputs, is_stream)) {
        throw UsageError("a pipe has no name to give its output: compress it on its own, with -o");
    }
    if (arguments.output.empty() && std::ranges::any_of(inputs, alignment::is_url)) {
        throw UsageError("a URL gives no name to its output: compress it on its own, with -o");
    }
    std::error_code error;
    if (!arguments.folder.empty()) fs::create_directories(arguments.folder, error);
    if (error) throw Error(ErrorKind::io, "cannot create the folder " + arguments.folder + ": " + error.message());
    for (const std::string& input : inputs) {
        if (const auto id = many ? id_of(input) : std::nullopt) by_file_.emplace(*id, "also an input");
    }
}

std::string Destinations::path_for(const std::string& input) const {
    if (!arguments_.output.empty()) return arguments_.output;
    if (is_stream(input)) return "-";
    const fs::path beside = stem_of(input) + '.' + extension_;
    return arguments_.folder.empty() ? beside : arguments_.folder / beside.filename();
}

std::string Destinations::claim(const std::string& input) {
    std::string output = path_for(input);
    if (arguments_.operands.size() == 1) return output;
    const auto refuse = [&](const std::string& what) {
        throw alignment::FileError(input, ErrorKind::invalid_argument,
                                   "its output, " + output + ", is " + what + "; compress it on its own, with -o");
    };
    const auto id = id_of(output);
    if (const auto taken = id ? by_file_.find(*id) : by_file_.end(); taken != by_file_.end()) refuse(taken->second);
    std::error_code error;
    const fs::path place = fs::weakly_canonical(fs::absolute(output, error), error);
    const auto [taken, fresh] = by_name_.emplace(error ? output : place.string(), "already that of " + input);
    if (!fresh) refuse(taken->second);
    return output;
}

void Destinations::written(const std::string& input, const std::string& output) {
    if (const auto id = id_of(output)) by_file_[*id] = "already that of " + input;
}

}  // namespace ransack::cli
