// Which names are URLs, and how they are shown.
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "plugin/files/remote.hpp"

namespace ransack::alignment {
namespace {

constexpr std::size_t kNone = std::string_view::npos;
constexpr std::array<std::string_view, 8> kSchemes = {"http://",     "https://", "s3://",      "s3+http://",
                                                      "s3+https://", "gs://",    "gs+http://", "gs+https://"};

// In lower case; empty if it has none of ours.
std::string_view scheme_of(std::string_view name) {
    const auto lower = [](char letter) { return letter >= 'A' && letter <= 'Z' ? letter | 0x20 : letter; };
    for (const std::string_view scheme : kSchemes) {
        if (std::ranges::equal(name.substr(0, scheme.size()), scheme, {}, lower)) return scheme;
    }
    return {};
}

// A password ought to have its / ? and # escaped. If it has not, it looks like a port that is no number.
std::string_view without_user(std::string_view rest) {
    const std::string_view authority = rest.substr(0, rest.find_first_of("/?#"));
    if (const std::size_t at = authority.rfind('@'); at != kNone) return rest.substr(at + 1);
    const std::size_t colon = authority.starts_with('[') ? kNone : authority.find(':');
    const bool has_password = colon != kNone && (colon + 1 == authority.size() ||
                                                 authority.find_first_not_of("0123456789", colon + 1) != kNone);
    return has_password ? rest.substr(rest.find('@') + 1) : rest;
}

}  // namespace

bool is_url(const std::string& name) {
    struct stat status {};
    return !scheme_of(name).empty() && lstat(name.c_str(), &status) != 0;
}

std::string shown_name(const std::string& name) {
    if (!is_url(name)) return name;
    const std::string_view scheme = scheme_of(name);
    const std::string_view rest = without_user(std::string_view(name).substr(scheme.size()));
    return std::string(scheme).append(rest.substr(0, rest.find_first_of(scheme.starts_with("s3") ? "?" : "?#")));
}

void require_local(const std::string& name, const char* purpose) {
    if (!is_url(name)) return;
    throw Error(ErrorKind::invalid_argument, shown_name(name) + ": " + purpose + " needs a local file, not a URL");
}

std::string doubt_about(const std::string& name, ErrorKind kind) {
    const bool damage = kind == ErrorKind::corrupt || kind == ErrorKind::truncated;
    return damage && is_url(name) ? " (or it was replaced on the server while it was being read)" : "";
}

std::unique_ptr<Source> open_source(const std::string& name) {
    return is_url(name) ? open_remote(name) : std::make_unique<FileSource>(name);
}

}  // namespace ransack::alignment
