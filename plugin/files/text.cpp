#include "plugin/files/text.hpp"

namespace ransack::alignment {

std::string printable(std::string_view text) {
    std::string shown;
    for (const std::uint8_t byte : as_bytes(text)) {
        if (byte >= 0x20 && byte != 0x7f) {
            shown += static_cast<char>(byte);
        } else {
            shown += {'\\', 'x', "0123456789abcdef"[byte >> 4], "0123456789abcdef"[byte & 15]};
        }
    }
    return shown;
}

std::string in_quotes(std::string_view text) {
    constexpr std::size_t kLongest = 80;
    return std::string("'").append(printable(text.substr(0, kLongest))).append(text.size() > kLongest ? "...'" : "'");
}

}  // namespace ransack::alignment
