// The BAM header's own layout: magic, l_text, text, n_ref, and l_name, name and l_ref for each reference.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "archive/header/references.hpp"
#include "base/buffer.hpp"

namespace ransack::archive {

// Finds where the header ends in a stream that arrives in pieces, in time linear in its size.
class HeaderScanner {
public:
    // `stream` is all that has arrived. Returns whether it holds the whole header; throws if it is not BAM.
    bool scan(ByteView stream);

    // Once scan() has returned true.
    [[nodiscard]] std::size_t size() const { return at_; }
    [[nodiscard]] std::uint32_t references() const { return references_; }

private:
    std::size_t at_ = 0;  // the next reference, or 0 until n_ref has arrived
    std::uint32_t references_ = 0;
    std::uint32_t scanned_ = 0;
};

struct HeaderParts {
    std::string_view text;
    References references;  // each name up to its first zero byte
    bool regular = true;    // every name ends at its only zero byte, so that join_header() is exact
};

// These take a whole header, as HeaderScanner accepts it.
std::string_view header_text(ByteView header);
HeaderParts split_header(ByteView header);

inline ByteView bytes_of(std::string_view text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view text_of(ByteView bytes) { return {reinterpret_cast<const char*>(bytes.data()), bytes.size()}; }

inline constexpr std::string_view kBamMagic = "BAM\1";

// Makes a header of the text that `write_text(out)` appends and the references.
template <class WriteText>
void join_header(const References& references, Buffer& out, WriteText write_text) {
    out.clear();
    out.append(bytes_of(kBamMagic));
    out.put<std::uint32_t>(0);
    write_text(out);
    store<std::uint32_t>(out.data() + 4, out.size() - 8);
    out.put<std::uint32_t>(references.size());
    for (std::size_t id = 0; id < references.size(); ++id) {
        const std::string_view name = references.name(id);
        out.put<std::uint32_t>(name.size() + 1);
        out.append(bytes_of({name.data(), name.size() + 1}));
        out.put<std::uint32_t>(references.length(id));
    }
}

}  // namespace ransack::archive
