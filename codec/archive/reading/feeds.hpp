// The ways of going through an archive's pages. A feed does all the reading, in order and on one thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "archive/frames/slice.hpp"
#include "archive/index/index.hpp"
#include "archive/index/region_set.hpp"

namespace ransack::archive {

// Null for every record.
using Wanted = std::shared_ptr<const RegionSet>;

struct FetchedPage {
    std::shared_ptr<const Slice> slice;
    std::size_t number = 0;  // in its slice
    ByteView stored;
    Buffer room;
    Wanted wanted;
};

class Feed {
public:
    Feed() = default;
    Feed(const Feed&) = delete;
    Feed& operator=(const Feed&) = delete;
    virtual ~Feed() = default;

    // False at the end.
    virtual bool next(FetchedPage& page) = 0;
};

// Every page of the slices that `next_slice` gives, until it gives null.
std::unique_ptr<Feed> feed_of_slices(const Source& source, std::function<std::shared_ptr<const Slice>()> next_slice,
                                     Wanted wanted);

// For each of `turns`, the pages that may hold what it wants.
std::unique_ptr<Feed> feed_by_index(const Source& source, const Index& index,
                                    std::function<std::shared_ptr<const Slice>(std::size_t)> open_slice,
                                    std::vector<Wanted> turns);

}  // namespace ransack::archive
