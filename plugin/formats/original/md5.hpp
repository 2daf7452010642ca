// MD5, because it is what sequencing centres and data archives list beside a file.
#pragma once

#include <htslib/hts.h>

#include <array>
#include <cstdint>
#include <memory>
#include <new>
#include <string>

#include "ransack/bytes.hpp"

namespace ransack::alignment {

class Md5 {
public:
    using Digest = std::array<std::uint8_t, 16>;

    Md5() : state_(hts_md5_init(), hts_md5_destroy) {
        if (!state_) throw std::bad_alloc();
    }

    void add(ByteView bytes) { hts_md5_update(state_.get(), bytes.data(), bytes.size()); }

    // Once only.
    Digest finish() {
        Digest digest{};
        hts_md5_final(digest.data(), state_.get());
        return digest;
    }

    static std::string hex(const Digest& digest) {
        std::array<char, 33> text{};
        hts_md5_hex(text.data(), digest.data());
        return text.data();
    }

private:
    std::unique_ptr<hts_md5_context, void (*)(hts_md5_context*)> state_;
};

}  // namespace ransack::alignment
