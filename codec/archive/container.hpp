// An opened archive: its header, its index if the source can seek, and the ways of finding its slices.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "archive/frame_reader.hpp"
#include "archive/header.hpp"
#include "archive/index.hpp"
#include "ransack/archive.hpp"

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

    [[nodiscard]] bool salvaging() const { return salvager_ != nullptr; }
    std::vector<std::string>& losses() { return losses_; }

    [[nodiscard]] bool indexed() const { return seekable_ && !salvaging(); }

    // Throws invalid_argument unless indexed(), or a walk has reached the end.
    Index& index();

    // Every slice from the front, for one region. Checks the chain of all the frames, and what follows the last.
    std::unique_ptr<Feed> walk(const Region& region = {});

    // The slices that each region in turn may overlap, by the index.
    std::unique_ptr<Feed> query(std::vector<Region> regions);

    // The slices from `first` up to `end`, by the index.
    std::unique_ptr<Feed> range(std::uint64_t first, std::uint64_t end);

    // The records of one page, decoded on the calling thread. Several threads may call it at once.
    void read_page(std::uint64_t number, const Selection& selection, Buffer& records) const;

    // The body of the frame of this kind, if the archive has one.
    std::optional<ByteView> attachment(std::uint8_t kind);

private:
    class Walk;

    void open_header();
    void open_index();

    Source& source_;
    const bool seekable_;
    bool spent_ = false;  // a source that is read once has been
    FrameHead header_head_;
    Header header_;
    std::optional<Index> index_;
    std::map<std::uint8_t, Buffer> attachments_;
    std::vector<std::string> losses_;
    std::unique_ptr<Salvager> salvager_;
};

}  // namespace ransack::archive
