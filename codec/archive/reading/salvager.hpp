// Finds the intact frames of a damaged archive by their markers and checksums, and accounts for the rest.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "archive/frames/frame_reader.hpp"
#include "archive/frames/slice.hpp"
#include "archive/header/header.hpp"

namespace ransack::archive {

class Salvager {
public:
    // Adds a sentence to `losses` for each thing that is wrong.
    Salvager(Source& source, std::vector<std::string>& losses, reference::Finder& finder);

    // Call first. Gives a stand-in if the header is lost, and throws if no frame at all is intact.
    Header recover_header();
    [[nodiscard]] bool lost_header() const { return lost_header_; }

    // The next slice of this archive that has not come before and whose front is intact, in file order. Any of its
    // pages may be damaged or missing. Null at the end.
    std::shared_ptr<const Slice> next_slice();

private:
    bool next_frame(Frame& frame);
    bool buffer(std::size_t count);
    bool frame_here(Frame& frame);
    bool find_frame(Frame& frame);
    [[nodiscard]] bool foreign(const FrameHead& head) const;
    bool accept(const Frame& frame);
    void learn_contigs(const Frame& frame);
    void report_missing();

    std::unique_ptr<Source> source_;
    std::vector<std::string>& losses_;
    reference::Finder& finder_;
    bool lost_header_ = false;

    // The bytes read ahead: window_[at_] is the source's byte at start_ + at_.
    Buffer window_;
    std::uint64_t start_ = 0;
    std::size_t at_ = 0;
    bool exhausted_ = false;
    std::uint64_t accounted_ = 0;  // where the last frame that was found claims to end

    FrameHead first_;               // says which archive this is
    std::unique_ptr<Frame> ahead_;  // found in looking for the header
    std::unique_ptr<Index> index_;  // if it is intact, and the source can seek
    std::optional<FrameHead> end_;
    std::map<std::uint32_t, FrameHead> found_;
    bool skipped_ = false;  // a frame of another kind has come, so a slice need not link to the slice before
    bool finished_ = false;
};

}  // namespace ransack::archive
