// Which parts of a record a reader wants. An archive decodes only the streams that those need.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace ransack {

enum Field : std::uint32_t {
    kFieldQname = 1U << 0,
    kFieldFlag = 1U << 1,
    kFieldRname = 1U << 2,
    kFieldPos = 1U << 3,
    kFieldMapq = 1U << 4,
    kFieldCigar = 1U << 5,
    kFieldRnext = 1U << 6,
    kFieldPnext = 1U << 7,
    kFieldTlen = 1U << 8,
    kFieldSeq = 1U << 9,
    kFieldQual = 1U << 10,
    kFieldTags = 1U << 11,  // every tag
    kFieldAll = (1U << 12) - 1,
};

// Records come back as well-formed BAM in which the selected fields and tags hold their true values. What the other
// fields hold, and which other tags are present, is unspecified. The default selects everything, byte for byte.
struct Selection {
    std::uint32_t fields = kFieldAll;
    std::vector<std::string> tags;  // two letters each: the tags wanted when kFieldTags is clear

    [[nodiscard]] bool all() const { return (fields & kFieldAll) == kFieldAll; }
};

}  // namespace ransack
