// The body of the header frame. The references are stored once and apart from the text, which borrows from them: so
// they open without it.
#pragma once

#include <cstdint>

#include "archive/frames/frame.hpp"
#include "archive/frames/section.hpp"
#include "archive/header/references.hpp"
#include "base/buffer.hpp"

namespace ransack::archive {

// Appends the body for a whole BAM header.
void encode_header(ByteView header, Buffer& out);

class Header {
public:
    Header() = default;

    // Decodes the references. The text waits for bytes().
    Header(const FrameHead& head, Buffer body);

    // In place of a header that is lost.
    static Header stand_in(std::uint32_t references);

    [[nodiscard]] const References& references() const { return references_; }

    // The BAM header, checked against its checksum.
    ByteView bytes();

private:
    void accept(Buffer bytes);

    FrameHead head_;
    Buffer body_;
    Section lines_;
    Section digests_;
    References references_;
    Buffer bytes_;  // empty until decoded
};

}  // namespace ransack::archive
