// The .bai and .csi of the BAM file that stands for an archive, made from the archive's own index.
#pragma once

#include <cstdint>

#include "archive/index.hpp"
#include "base/buffer.hpp"
#include "plugin/view/layout.hpp"

namespace ransack::view {

enum class IndexKind { bai, csi };

// The longest reference that a .bai can describe.
inline constexpr std::int64_t kBaiBases = std::int64_t{1} << 29;

// The whole file. The records must be grouped().
Buffer make_index(IndexKind kind, archive::Index& index, const Layout& layout);

}  // namespace ransack::view
