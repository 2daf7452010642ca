// Reads frames from a source, whether or not it can seek.
#pragma once

#include <cstdint>
#include <string>

#include "archive/frames/frame.hpp"
#include "archive/index/index.hpp"
#include "base/buffer.hpp"
#include "ransack/archive.hpp"

namespace ransack::archive {

// A frame whose head has passed check_head().
struct Frame {
    FrameHead head;
    std::uint64_t offset = 0;
    bool loaded = false;  // `body` has all that there is; otherwise load_body() reads its front
    Buffer body;

    [[nodiscard]] std::string place() const { return describe_frame(head, offset); }
};

// Reads from `offset`: by seeking if the source can, and otherwise from where it stands, which must be there. Returns
// less than `into` holds only at the end.
std::size_t read_fully(Source& source, std::uint64_t offset, MutableBytes into);

// Appends `count` bytes likewise, or returns false at the end. Allocates only as they arrive.
bool read_more(Source& source, std::uint64_t offset, std::size_t count, Buffer& out);

// Reads and checks the head at `offset`. The body is read too if the source cannot seek.
void read_frame(Source& source, std::uint64_t offset, Frame& frame);

// Reads the body's front if need be, and checks it.
void load_body(Source& source, Frame& frame);

// Finds the index from the end of a source that can seek. It may not be where the writer put it.
Index read_index(Source& source);

// As much as the head of the index frame tells, in an archive of version 2.
struct IndexOutline {
    bool grouped = false;
    bool far_reach = false;  // a record ends beyond kBaiReach
};
IndexOutline read_index_outline(Source& source);

}  // namespace ransack::archive
