// Codes slices of records for the tests, and keeps one encoder and one decoder, as a worker does.
#pragma once

#include "base/buffer.hpp"
#include "columns/slice.hpp"

namespace ransack::test {

inline Bytes encode_slice(ByteView records) {
    static columns::SliceEncoder encoder;
    Buffer padded;
    padded.append(records);
    Buffer body;
    encoder.encode(padded.view(), body);
    return {body.data(), body.data() + body.size()};
}

inline Bytes decode_slice(ByteView body, std::size_t raw_bytes, const Selection& selection = {}) {
    static columns::SliceDecoder decoder;
    Buffer records;
    decoder.decode(body, raw_bytes, selection, records);
    return {records.data(), records.data() + records.size()};
}

}  // namespace ransack::test
