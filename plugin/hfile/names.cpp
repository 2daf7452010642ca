#include "plugin/hfile/names.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include "plugin/formats/input_file.hpp"
#include "ransack/error.hpp"

namespace ransack::hfile {
namespace {

constexpr std::size_t kSuffixBytes = 4;

bool is_archive_file(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return false;
    try {
        return alignment::InputFile(path).detected().format == alignment::Format::archive;
    } catch (const Error&) {
        return false;
    }
}

std::optional<IndexName> with_suffix_before(const std::string& path, std::size_t end) {
    const std::string_view front = std::string_view(path).substr(0, end);
    if (!front.ends_with(".csi") && !front.ends_with(".bai")) return std::nullopt;
    return IndexName{std::string(path).erase(front.size() - kSuffixBytes, kSuffixBytes), front.ends_with(".csi")};
}

}  // namespace

std::string path_of(std::string_view url) { return std::string(url.substr(url.find(':') + 1)); }

// htslib takes the first ? or # to start a URL's query, and puts the suffix before it. A person puts it at the end.
std::optional<IndexName> as_index_name(const std::string& path) {
    const auto htslibs = with_suffix_before(path, path.find_first_of("?#"));
    const auto persons = with_suffix_before(path, path.size());
    if ((!htslibs && !persons) || is_archive_file(path)) return std::nullopt;
    return !htslibs || (persons && !is_archive_file(htslibs->archive)) ? persons : htslibs;
}

std::string index_in_the_way(std::string_view url) {
    const std::size_t slash = url.rfind('/');
    if (slash == std::string_view::npos) return {};
    const std::string name(url.substr(slash + 1));
    const std::string stem = name.substr(0, name.rfind('.'));
    for (const std::string& candidate : {name + ".csi", stem + ".csi", name + ".bai", stem + ".bai"}) {
        if (access(candidate.c_str(), F_OK) == 0) return candidate;
    }
    return {};
}

}  // namespace ransack::hfile
