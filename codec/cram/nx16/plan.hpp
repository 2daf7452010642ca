// Chooses an unstriped Nx16 stream's transforms, order and lanes from entropy, and keeps the work for writing it.
#pragma once

#include <array>
#include <optional>

#include "cram/nx16/order0.hpp"
#include "cram/nx16/pack.hpp"
#include "cram/nx16/rle.hpp"
#include "ransack/rans.hpp"

namespace ransack::cram::nx16 {

// What is left after the transforms, counted for the orders that it may take.
class Payload {
public:
    Payload(ByteView data, Order order);

    [[nodiscard]] std::size_t size() const { return data_.size(); }

    // In bytes, with four lanes.
    std::size_t estimate();

    // Returns the flag for what it wrote: kOrder1, kCat or none. Call it once.
    std::uint8_t append(ans::Layout layout, Buffer& out);

private:
    ByteView data_;
    std::optional<Order0Encoder> order0_;
    std::optional<ans::PairCounts> pairs_;
    std::optional<std::size_t> estimate_;
};

class Plan {
public:
    // `data` outlives the plan.
    Plan(ByteView data, const RansNx16Options& options);

    // Of all that follows the flags and the size.
    std::size_t estimate();

    // Appends all that follows the flags and the size, and returns the flags. Call it once.
    std::uint8_t append(Buffer& out);

private:
    struct Candidate {
        Candidate(ByteView source, const Packer* packer, const RunSplitter* splitter, Order order);
        std::size_t estimate();

        const Packer* pack;
        const RunSplitter* runs;
        Payload payload;
    };

    void consider_source(ByteView source, const Packer* pack, std::optional<RunSplitter>& runs);
    void consider(ByteView source, const Packer* pack, const RunSplitter* runs);
    ans::Layout choose_layout();

    RansNx16Options options_;
    std::optional<Packer> pack_;
    std::optional<RunSplitter> packed_runs_;
    std::optional<RunSplitter> plain_runs_;
    std::array<std::optional<Candidate>, 2> candidates_;  // the best so far, and its challenger
    std::size_t best_ = 0;
};

}  // namespace ransack::cram::nx16
