// An opened archive: its header, its index if the source can seek, and the ways of finding its pages.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "archive/frames/contig_frames.hpp"
#include "archive/frames/frame_reader.hpp"
#include "archive/header/header.hpp"
#include "archive/index/index.hpp"
#include "archive/reading/feeds.hpp"
#include "ransack/archive.hpp"
#include "reference/finder.hpp"

namespace ransack::archive {

class Salvager;

class Container {
public:
    Container(Source& source, const OpenOptions& options);
    ~Container();

    [[nodiscard]] Source& source() const { return source_; }
    [[nodiscard]] const FrameHead& header_head() const { return header_head_; }
    [[nodiscard]] const References& references() const { return header_.references(); }
    ByteView header_bytes();

    // Of the bases that the archive was stored against, if any.
    [[nodiscard]] reference::Finder& finder() const { return finder_; }

    [[nodiscard]] bool salvaging() const { return salvager_ != nullptr; }
    std::vector<std::string>& losses() { return losses_; }

    [[nodiscard]] bool indexed() const { return seekable_ && !salvaging(); }

    // Throws invalid_argument unless indexed(), or a walk has reached the end.
    Index& index();

    // Gives every slice from the front, and then null. Checks the chain of all the frames, and what follows the last.
    std::function<std::shared_ptr<const Slice>()> walk_slices();

    // Their pages.
    std::unique_ptr<Feed> walk(Wanted wanted = {});

    // The pages that each of these in turn may overlap, by the index.
    std::unique_ptr<Feed> query(std::vector<Wanted> turns);

    // The archive's length. If the source cannot seek, a walk must have reached the end.
    std::uint64_t bytes() { return index().offset() + index().head().frame_bytes(); }

    // The records of one page, decoded on the calling thread. Several threads may call it at once.
    void read_page(std::uint64_t number, const Selection& selection, Buffer& records) const;

    // The body of the frame of this kind, if the archive has one.
    std::optional<ByteView> attachment(std::uint8_t kind);

private:
    class Walk;

    void open_header();
    void open_index();
    void read_attachments();
    reference::Finder::Archive for_finder();
    [[nodiscard]] const Index& listed() const;
    [[nodiscard]] std::shared_ptr<const Slice> open_slice(std::size_t number) const;

    Source& source_;
    const bool seekable_;
    bool spent_ = false;  // a source that is read once has been
    FrameHead header_head_;
    Header header_;
    std::optional<Index> index_;
    ContigFrameReader contig_frames_;  // the finder alone calls it, one thread at a time
    mutable reference::Finder finder_;
    std::map<std::uint8_t, Buffer> attachments_;
    bool attachments_read_ = false;
    mutable std::mutex mutex_;
    mutable std::vector<std::shared_ptr<const Slice>> open_slices_;  // under mutex_, the latest last
    std::vector<std::string> losses_;
    std::unique_ptr<Salvager> salvager_;
};

}  // namespace ransack::archive
