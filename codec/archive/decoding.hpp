// Decodes the slices that a feed yields, on workers, and hands them back in order.
#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <string>

#include "archive/container.hpp"
#include "archive/pipeline.hpp"
#include "archive/region_set.hpp"
#include "archive/summary.hpp"
#include "columns/slice.hpp"
#include "ransack/archive.hpp"

namespace ransack::archive {

struct DecodedSlice {
    Frame frame;
    Region region;
    Buffer records;  // those in the region; perhaps none
    std::uint64_t count = 0;
    std::unique_ptr<RecordTransform> transform;
    ByteView output;
    SliceSummary summary;  // if asked for
    std::string damage;    // why salvage has to skip it
};

class Decoding {
public:
    // The feed has the regions: options.regions is not used.
    Decoding(Container& container, std::unique_ptr<Feed> feed, const ReadOptions& options, bool summarise = false);

    // The caller's until the next call; null at the end. After an error, every call throws it again.
    DecodedSlice* next();

    // Before the first call of next().
    void keep_only(RegionSet regions) { merged_ = std::move(regions); }

    // Goes on with another feed, keeping the workers' memory.
    void restart(std::unique_ptr<Feed> feed);

private:
    // Keeps the last slice that it cut to a region, since the next region is often in the same one.
    struct Worker {
        columns::SliceDecoder decoder;
        Buffer kept;
        std::optional<std::uint64_t> kept_seal;
    };

    void fill();
    void work(DecodedSlice& slice, Worker& worker) const;
    void decode(DecodedSlice& slice, Worker& worker) const;
    void decode_records(Frame& frame, const Selection& selection, Worker& worker, Buffer& records) const;

    Container& container_;
    std::unique_ptr<Feed> feed_;  // null once it has ended
    const Selection selection_;
    const Selection region_selection_;  // with what it takes to place a record
    const std::function<std::unique_ptr<RecordTransform>()> make_transform_;
    const bool summarise_;
    std::optional<RegionSet> merged_;
    std::exception_ptr feed_error_;  // waits for the slices before it
    std::exception_ptr error_;
    Pipeline<DecodedSlice, Worker> pipeline_;
};

}  // namespace ransack::archive
