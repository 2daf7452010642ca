// The .bai and .csi of the BAM file that stands for an archive, made from the archive's own index.
#pragma once

#include "archive/frames/frame_reader.hpp"
#include "archive/header/references.hpp"
#include "archive/index/index.hpp"
#include "base/buffer.hpp"
#include "plugin/view/layout.hpp"

namespace ransack::view {

enum class IndexKind { bai, csi };

// Either needs sorted records, and a .bai ends at 512 Mb.
bool can_index(IndexKind kind, const archive::IndexOutline& outline, const archive::References& references);

// The whole file, if can_index().
Buffer make_index(IndexKind kind, archive::Index& index, const archive::References& references, const Layout& layout);

}  // namespace ransack::view
