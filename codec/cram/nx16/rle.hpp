// RLE: each run of a listed symbol becomes one literal. The metadata holds the list and the runs' lengths.
#pragma once

#include <optional>

#include "base/byte_reader.hpp"
#include "cram/nx16/order0.hpp"

namespace ransack::cram::nx16 {

class RunSplitter {
public:
    // Lists the symbols whose runs are longer than two on average, and splits the data if the literals and the metadata
    // together save more than `least_saving` bytes.
    RunSplitter(ByteView data, std::size_t least_saving);

    // If not, nothing else may be called.
    [[nodiscard]] bool pays() const { return !literals_.empty(); }

    [[nodiscard]] ByteView literals() const { return literals_; }

    // Of what append_metadata writes with four lanes.
    [[nodiscard]] std::size_t estimate_metadata() const;

    // Returns whether it used the layout; short metadata is stored as it is.
    bool append_metadata(ans::Layout layout, Buffer& out) const;

private:
    ans::Scratch literal_memory_;
    ans::Scratch metadata_memory_;
    ByteView literals_;
    ByteView metadata_;
    std::optional<Order0Encoder> coder_;
};

class RunExpander {
public:
    // Reads the metadata for `size` bytes of data.
    RunExpander(ByteReader& in, ans::Layout layout, std::size_t size);

    // Where the literals are to be put.
    [[nodiscard]] MutableBytes literals() const { return literals_; }

    void expand(MutableBytes out) const;

private:
    ans::Scratch literal_memory_;
    ans::Scratch metadata_memory_;
    MutableBytes literals_;
    ByteView lengths_;
    kernels::ByteSet listed_;
};

}  // namespace ransack::cram::nx16
