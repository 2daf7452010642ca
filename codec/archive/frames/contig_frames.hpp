// The frames that describe the reference's contigs where a slice uses too many to do so itself. Each contig is in one,
// before the first such slice that uses it. One more, after the last slice, says where the others are.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "archive/frames/frame_reader.hpp"
#include "reference/contig_list.hpp"

namespace ransack::archive {

inline constexpr std::uint8_t kContigFrame = 'r';

class ContigFrameWriter {
public:
    // The body of a frame at `offset`, for the contigs that are in none yet. Empty if there are none.
    Buffer describe(reference::ContigList list, std::uint64_t offset);

    // The body of the last frame. Empty if there is no other.
    [[nodiscard]] Buffer finish() const;

private:
    std::vector<bool> described_;
    Buffer places_;
};

// Of a frame that has passed load_body().
reference::ContigList contigs_in(const Frame& frame);

// For a reader that seeks.
class ContigFrameReader {
public:
    // The lists that may describe this contig, except those given before.
    std::vector<reference::ContigList> read(Source& source, const Index& index, std::uint32_t id);

private:
    struct Place {
        std::uint64_t offset;
        std::uint64_t first;
        std::uint64_t last;
    };

    static std::vector<Place> read_places(Source& source, const Index& index);

    std::optional<std::vector<Place>> unread_;
};

}  // namespace ransack::archive
