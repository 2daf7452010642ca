// A flow sequencer measures a whole homopolymer at once. Ultima's qualities and per-base tags read the same from either
// end of each, so only the first half is coded, given the homopolymer and its neighbours.
#pragma once

#include <functional>

#include "columns/models/cycles.hpp"
#include "columns/values/stream.hpp"

namespace ransack::columns {

enum class Order { aligned, sequenced };

// By a sample. elements_of(n) has a byte for each base of records[n], in that order.
bool mirrors_in_homopolymers(const Reads& reads, NumberView records, Order order,
                             const std::function<ByteView(std::size_t)>& elements_of);

// `elements` are in sequencing order, and need not mirror.
struct MirroredPlan {
    NumberView records;
    ByteView kept;  // the first halves
    StreamPlan stream;
};
MirroredPlan plan_mirrored(Writer& writer, Reads& reads, NumberView records, ByteView elements, BasePlanes& planes);
void put_mirrored(Writer& writer, const MirroredPlan& plan, Reads& reads, ByteView elements, BasePlanes& planes);
MutableBytes get_mirrored(Reader& reader, Reads& reads, NumberView records, BasePlanes& planes);

}  // namespace ransack::columns
