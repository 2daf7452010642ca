#include "columns/slice.hpp"

#include <zstd.h>

#include "base/fail.hpp"

namespace ransack::columns {

struct SliceEncoder::State {};
struct SliceDecoder::State {};

SliceEncoder::SliceEncoder() = default;
SliceEncoder::~SliceEncoder() = default;
SliceDecoder::SliceDecoder() = default;
SliceDecoder::~SliceDecoder() = default;

void SliceEncoder::encode(ByteView records, Buffer& out) {
    const std::size_t start = out.size();
    const std::size_t bound = ZSTD_compressBound(records.size());
    out.resize(start + ZSTD_compress(out.extend(bound), bound, records.data(), records.size(), 1));
}

void SliceDecoder::decode(ByteView body, std::size_t raw_bytes, const Selection&, Buffer& records) {
    records.resize(raw_bytes);
    if (ZSTD_decompress(records.data(), raw_bytes, body.data(), body.size()) != raw_bytes) fail_corrupt("a slice");
}

std::vector<ColumnUsage> describe_slice(ByteView body) {
    return {{"records", ZSTD_getFrameContentSize(body.data(), body.size()), body.size(), {"zstd"}}};
}

}  // namespace ransack::columns
