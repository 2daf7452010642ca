// A BGZF block that lies in memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "base/endian.hpp"
#include "plugin/formats/bgzf/bgzf.hpp"

namespace ransack::alignment {

// The gzip header of a block, with all its subfields.
struct BgzfHead {
    std::size_t bytes = 0;
    std::size_t size_at = 0;  // where it states the block's size, less 1

    // Nothing unless `front` starts with a whole header that states a size.
    static std::optional<BgzfHead> find(ByteView front) {
        constexpr std::size_t kFixedBytes = 12;
        constexpr std::size_t kSubfieldBytes = 4;
        if (front.size() < kFixedBytes || load<std::uint32_t>(front.data()) != load<std::uint32_t>(&kBgzfEndBlock))
            return std::nullopt;
        const std::size_t end = kFixedBytes + load<std::uint16_t>(&front[kFixedBytes - 2]);
        if (end > front.size()) return std::nullopt;
        for (std::size_t at = kFixedBytes; at + kSubfieldBytes + 2 <= end;) {
            const std::size_t length = load<std::uint16_t>(&front[at + 2]);
            if (front[at] == 'B' && front[at + 1] == 'C' && length == 2) return BgzfHead{end, at + kSubfieldBytes};
            at += kSubfieldBytes + length;
        }
        return std::nullopt;
    }
};

struct BgzfBlock {
    BgzfHead head;
    ByteView bytes;

    [[nodiscard]] ByteView body() const {
        return bytes.subspan(head.bytes, bytes.size() - head.bytes - kBgzfTrailerBytes);
    }
    [[nodiscard]] std::size_t data_bytes() const { return load<std::uint32_t>(bytes.last(4).data()); }

    // Nothing unless `front` starts with a whole block.
    static std::optional<BgzfBlock> find(ByteView front) {
        const auto head = BgzfHead::find(front);
        if (!head) return std::nullopt;
        const std::size_t size = std::size_t{1} + load<std::uint16_t>(&front[head->size_at]);
        if (size < head->bytes + kBgzfTrailerBytes || size > front.size()) return std::nullopt;
        const BgzfBlock block{*head, front.first(size)};
        return block.data_bytes() <= kBgzfMaxBlockBytes ? std::optional(block) : std::nullopt;
    }
};

}  // namespace ransack::alignment
