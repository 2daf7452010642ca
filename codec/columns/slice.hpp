// The body of an archive slice: BAM records to coded column streams, and back. Checksums are the container's job.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "base/buffer.hpp"
#include "ransack/bytes.hpp"
#include "ransack/fields.hpp"

namespace ransack::columns {

// Keeps its working memory between slices: make one for each worker. The output depends on the records alone.
class SliceEncoder {
public:
    SliceEncoder();
    ~SliceEncoder();

    // `records` is one or more whole, well-formed records, at most kMaxSliceBytes, followed by Buffer::kSlack readable
    // bytes. Appends the body to `out`.
    void encode(ByteView records, Buffer& out);

private:
    struct State;
    std::unique_ptr<State> state_;
};

class SliceDecoder {
public:
    SliceDecoder();
    ~SliceDecoder();

    // Replaces `records` with well-formed records: exactly `raw_bytes` of them if everything is selected, and no more
    // otherwise. Any `body` is safe, and memory stays proportional to `raw_bytes`, at most kMaxSliceBytes.
    void decode(ByteView body, std::size_t raw_bytes, const Selection& selection, Buffer& records);

private:
    struct State;
    std::unique_ptr<State> state_;
};

struct ColumnUsage {
    std::string column;                // "QUAL", "NM:i" and so on
    std::uint64_t raw_bytes = 0;       // in the BAM records
    std::uint64_t coded_bytes = 0;     // in the body; the columns of a body add up to its size
    std::vector<std::string> methods;  // the models and coders used, such as "context"
};

// Reads a body's directory, and decodes no stream.
std::vector<ColumnUsage> describe_slice(ByteView body);

}  // namespace ransack::columns
