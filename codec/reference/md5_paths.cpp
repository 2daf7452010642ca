#include "reference/md5_paths.hpp"

#include <algorithm>
#include <charconv>

namespace ransack::reference {
namespace {

// Takes the text up to the next lone colon. Two colons stand for one, and those of a URL's scheme and port are its own.
std::string take_entry(std::string_view& rest) {
    std::string entry;
    bool in_host = false;
    while (!rest.empty()) {
        const char next = rest[0];
        std::size_t count = 1;
        if (rest.starts_with("://")) {
            count = 3;
            in_host = true;
        } else if (rest.starts_with("::")) {
            rest.remove_prefix(1);
        } else if (next == ':' && !(in_host && rest.size() > 1 && rest[1] >= '0' && rest[1] <= '9')) {
            rest.remove_prefix(1);
            break;
        } else if (next == '/') {
            in_host = false;
        }
        entry += rest.substr(0, count);
        rest.remove_prefix(count);
    }
    return entry;
}

// %Ns takes the next N digits, and %s all the rest. Digits left over name a file in that folder.
std::string expand(std::string_view pattern, std::string_view md5) {
    std::string path;
    while (!pattern.empty()) {
        const std::size_t letter = pattern.find_first_not_of("0123456789", 1);
        if (pattern[0] != '%' || letter == std::string_view::npos || pattern[letter] != 's') {
            path += pattern[0];
            pattern.remove_prefix(1);
            continue;
        }
        std::size_t count = md5.size();
        std::from_chars(pattern.data() + 1, pattern.data() + letter, count);
        path += md5.substr(0, count);
        md5.remove_prefix(std::min(count, md5.size()));
        pattern.remove_prefix(letter + 1);
    }
    if (!md5.empty() && !path.ends_with('/')) path += '/';
    return path.append(md5);
}

}  // namespace

std::vector<std::string> md5_paths(std::string_view setting, std::string_view md5) {
    std::vector<std::string> paths;
    while (!setting.empty()) {
        const std::string entry = take_entry(setting);
        if (!entry.empty() && entry.find("://") == std::string::npos) paths.push_back(expand(entry, md5));
    }
    return paths;
}

}  // namespace ransack::reference
