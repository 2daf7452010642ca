// Cuts the records of a BAM stream into batches, and has workers filter and transform them, as an archive's cursor
// does.
#pragma once

#include <functional>

#include "plugin/formats/bam/region.hpp"
#include "ransack/archive.hpp"

namespace ransack::alignment {

using BatchConsumer = std::function<void(const Batch&)>;

// Replaces `kept` with the records that overlap any of the regions.
void filter_records(ByteView records, const RegionSet& regions, Buffer& kept);

// `stream` is past its header. Records that overlap several of the regions come once. Only a batch's `records` and
// `output` are set.
void read_batches(Source& stream, const ReadOptions& options, const BatchConsumer& consume);

}  // namespace ransack::alignment
