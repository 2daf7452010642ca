// Ion Torrent's FZ and ZM: a signal for each flow, which is about `unit` times the length of the homopolymer that the
// flow read.
#pragma once

#include "columns/models/flows/order.hpp"

namespace ransack::columns {

// Every text must pass is_flow_signals.
void put_flow_signals(Writer& writer, Reads& reads, const FlowOrder& flows, NumberView records, TextView texts);
Texts get_flow_signals(Reader& reader, Reads& reads, NumberView records);

}  // namespace ransack::columns
