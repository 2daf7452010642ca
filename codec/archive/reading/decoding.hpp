// Decodes the pages that a feed yields, on workers, and hands them back in order.
#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "archive/index/summary.hpp"
#include "archive/pipeline.hpp"
#include "archive/reading/container.hpp"
#include "ransack/archive.hpp"

namespace ransack::archive {

struct DecodedPage : FetchedPage {
    Buffer records;  // those that are wanted; perhaps none
    std::uint64_t count = 0;
    std::unique_ptr<RecordTransform> transform;
    ByteView output;
    PageSummary summary;  // if asked for
    std::string damage;   // why salvage has to skip it
};

class Decoding {
public:
    // The feed has the regions: options.regions is not used.
    Decoding(Container& container, std::unique_ptr<Feed> feed, const ReadOptions& options, bool summarise = false);

    // The caller's until the next call; null at the end. After an error, every call throws it again.
    DecodedPage* next();

private:
    // Keeps the last page that it cut to a region, since the next region is often in the same one.
    struct Worker {
        Buffer kept;
        std::optional<std::pair<std::uint64_t, std::size_t>> kept_page;  // its slice's seal, and its number
    };

    void fill();
    void work(DecodedPage& page, Worker& worker) const;
    void decode(DecodedPage& page, Worker& worker) const;

    Container& container_;
    std::unique_ptr<Feed> feed_;  // null once it has ended
    const Selection selection_;
    const Selection region_selection_;  // with what it takes to place a record
    const std::function<std::unique_ptr<RecordTransform>()> make_transform_;
    const bool summarise_;
    std::exception_ptr feed_error_;  // waits for the pages before it
    std::exception_ptr error_;
    Pipeline<DecodedPage, Worker> pipeline_;
};

}  // namespace ransack::archive
