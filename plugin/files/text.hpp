// Text as bytes, and users' text inside messages.
#pragma once

#include <string>
#include <string_view>

#include "ransack/bytes.hpp"

namespace ransack::alignment {

inline std::string_view as_text(ByteView bytes) { return {reinterpret_cast<const char*>(bytes.data()), bytes.size()}; }

inline ByteView as_bytes(std::string_view text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

// Removes and returns the front of `text`, up to the first `separator`, which goes too.
inline std::string_view take_until(std::string_view& text, char separator) {
    const std::size_t at = text.find(separator);
    const std::string_view front = text.substr(0, at);
    text.remove_prefix(at == std::string_view::npos ? text.size() : at + 1);
    return front;
}

// With control characters written as \xNN, so that it stays on one line and cannot steer a terminal.
std::string printable(std::string_view text);

// Printable, in quotes, and shortened if long.
std::string in_quotes(std::string_view text);

}  // namespace ransack::alignment
