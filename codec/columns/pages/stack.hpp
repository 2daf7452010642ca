// The coded streams of some columns of a page, run on after each other on the same rANS states. A state that starts
// afresh wastes some 20 bits, which a page cannot afford for every lane of every stream.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/arena.hpp"
#include "base/buffer.hpp"
#include "base/byte_reader.hpp"
#include "columns/context/encoder.hpp"

namespace ransack::columns {

// A stream's rows on one page.
struct StackItem {
    kernels::EncodingTables tables;
    Segment segment;
    std::uint64_t* bytes;  // gains what the item takes
};

// Appends the stack from which the items come in this order.
void write_stack(Arena& scratch, std::span<const StackItem> items, Buffer& out);

class StackReader {
public:
    StackReader(Arena& arena, ByteView plain_bytes, ByteView stack);

    void decode(Arena& scratch, const DecodingModel& model, Planes* planes, MutableBytes symbols);

    // Throws unless every byte has been used.
    void finish() const;

    ByteReader plain;  // what the columns store as it is

private:
    void read_states(unsigned first, unsigned end);
    void give_back(unsigned lanes);

    std::uint8_t* at_;
    std::uint8_t* end_;
    bool started_ = false;
    States states_{};
};

}  // namespace ransack::columns
