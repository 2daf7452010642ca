// Turns a slice's records into the body of its frame, on a worker.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "archive/frames/slice.hpp"
#include "archive/index/summary.hpp"

namespace ransack::archive {

// What the writer's own thread knows of a slice, and what the worker adds.
struct SlicePlan {
    std::vector<PageHead> pages;  // with their records and raw bytes
    bool keep_pages = false;      // even where no region could find them
    reference::Against* against = nullptr;
    std::shared_ptr<columns::Precedents> precedents;  // of its run
    bool leads = false;
    std::vector<PageSummary> summaries;
    reference::ContigList unlisted;  // the contigs that it uses but does not describe
};

// Gives slices their parts in runs, in the order that they are cut. Workers take slices in that order too, so a leader
// has always begun before a follower waits for it.
class Runs {
public:
    Runs() = default;
    Runs(const Runs&) = delete;
    Runs& operator=(const Runs&) = delete;

    // Releases the followers that wait, in case their leader was lost to a fork.
    ~Runs();

    void enrol(SlicePlan& plan);

private:
    std::size_t slices_ = 0;
    std::shared_ptr<columns::Precedents> latest_;
    std::vector<std::weak_ptr<columns::Precedents>> unfinished_;
};

// Keeps its working memory between slices.
class SliceWriter {
public:
    // Appends the body, and sets the head's checksum of it. `head` has the counts of records and references.
    // `spare` is as for SliceEncoder::encode().
    void write(ByteView records, SlicePlan& plan, FrameHead& head, Buffer& out, MutableBytes spare);

private:
    columns::SliceEncoder encoder_;
    Buffer shared_;
};

// Throws unless the body decodes to the records.
void check_round_trip(const FrameHead& head, const SlicePlan& plan, ByteView body, ByteView records);

}  // namespace ransack::archive
