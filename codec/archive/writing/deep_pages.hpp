// Where reads lie very deep, a page covers less than a fragment. Most of its mates are then on other pages, and cost
// twice, while any region that wants the page wants its neighbours too.
#pragma once

#include <vector>

#include "archive/frames/slice.hpp"

namespace ransack::archive {

// Joins each such page of paired reads to the next, two at most, as a larger page is slower to read.
// `pages` have their records and raw bytes.
void join_deep_pages(ByteView records, std::vector<PageHead>& pages);

}  // namespace ransack::archive
