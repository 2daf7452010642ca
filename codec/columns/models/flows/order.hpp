// Works out from reads and their signals which base each flow offered. The header says so too, but a slice stands on
// its own. Nothing here is part of the format.
#pragma once

#include "columns/models/cycles.hpp"
#include "columns/record.hpp"

namespace ransack::columns {

struct FlowOrder {
    int unit = 0;  // the signal of one base
    Bytes order;   // two-bit codes, which repeat
};

// Signals are B values of 16-bit elements.
inline bool is_flow_signals(Text value) { return value[0] == 's' || value[0] == 'S'; }
inline std::size_t flows_in(Text value) { return (value.size() - kArrayHead) / 2; }
inline int signal_at(Text value, std::size_t flow) { return load<std::int16_t>(&value[kArrayHead + 2 * flow]); }

inline ByteView sequenced_bases(Reads& reads, std::size_t record) {
    const std::uint8_t* const bases = cycles_of(reads, record);
    return {bases, reads.length[record]};
}

// The order is empty unless a sample of these B values follows the reads' homopolymers.
FlowOrder find_flow_order(Reads& reads, NumberView records, TextView texts);

// The flow at which the read's first bases fit the signals best. The key and the barcode come before it.
std::uint32_t find_first_flow(Text value, ByteView bases, const FlowOrder& flows);

}  // namespace ransack::columns
