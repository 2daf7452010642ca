// Puts decoded columns back together as BAM records.
#pragma once

#include <cstddef>

#include "base/buffer.hpp"
#include "columns/reads.hpp"
#include "ransack/fields.hpp"

namespace ransack::columns {

// Decodes what `selection` needs, and replaces `out`. Throws corrupt if the records come to more than `raw_bytes`.
void assemble_records(Reads& reads, const Selection& selection, std::size_t raw_bytes, Buffer& out);

}  // namespace ransack::columns
