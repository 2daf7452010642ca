#include "archive/container.hpp"

#include <algorithm>
#include <utility>

#include "archive/salvager.hpp"
#include "base/fail.hpp"
#include "columns/slice.hpp"

namespace ransack::archive {
namespace {

[[noreturn]] void fail_misplaced(const Frame& frame, const std::string& why) {
    throw Error(ErrorKind::corrupt, frame.place() + ": corrupt data: " + why);
}

void check_against_index(const Frame& frame, const Index& index, std::uint64_t number) {
    const auto& slices = index.slices();
    if (frame.head.kind != kSliceFrame || number >= slices.size() || slices[number].seal != frame.head.seal ||
        slices[number].raw_bytes != frame.head.raw_bytes) {
        fail_misplaced(frame, "it is not the slice " + std::to_string(number) + " that the index lists");
    }
}

class IndexedFeed final : public Feed {
public:
    IndexedFeed(Source& source, const Index& index, std::vector<Region> regions, std::uint64_t first, std::uint64_t end)
        : source_(source), index_(index), regions_(std::move(regions)), first_(first), end_(end), number_(first) {}

    bool next(Frame& frame, Region& region) override {
        for (; region_ < regions_.size(); ++region_, number_ = first_) {
            region = regions_[region_];
            while (number_ < end_ && !index_.slices()[number_].extent.may_overlap(region)) ++number_;
            if (number_ == end_) continue;
            read_frame(source_, index_.slices()[number_].offset, frame);
            check_against_index(frame, index_, number_++);
            return true;
        }
        return false;
    }

private:
    Source& source_;
    const Index& index_;
    const std::vector<Region> regions_;
    const std::uint64_t first_;
    const std::uint64_t end_;
    std::size_t region_ = 0;
    std::uint64_t number_;
};

class SalvageFeed final : public Feed {
public:
    SalvageFeed(Salvager& salvager, const Region& region) : salvager_(salvager), region_(region) {}

    bool next(Frame& frame, Region& region) override {
        region = region_;
        return salvager_.next_slice(frame);
    }

private:
    Salvager& salvager_;
    const Region region_;
};

}  // namespace

class Container::Walk final : public Feed {
public:
    Walk(Container& container, const Region& region)
        : container_(container), region_(region), last_(container.header_head_), offset_(last_.frame_bytes()) {}

    bool next(Frame& frame, Region& region) override {
        region = region_;
        while (last_.kind != kIndexFrame) {
            read_frame(container_.source_, offset_, frame);
            follow(frame);
            if (frame.head.kind == kSliceFrame) {
                if (container_.seekable_) check_against_index(frame, container_.index(), frame.head.slices_before);
                return true;
            }
            if (frame.head.kind == kIndexFrame) {
                finish(frame);
            } else {
                load_body(container_.source_, frame);
                container_.attachments_.try_emplace(frame.head.kind, std::move(frame.body));
            }
        }
        return false;
    }

private:
    void follow(const Frame& frame) {
        const FrameHead& head = frame.head;
        const std::uint64_t due = last_.slices_before + std::uint64_t{last_.kind == kSliceFrame};
        if (head.archive != last_.archive || head.references != last_.references) {
            fail_misplaced(frame, "it belongs to another archive");
        }
        if (head.kind == kHeaderFrame || head.slices_before != due) {
            fail_misplaced(frame, "slice " + std::to_string(due) + " is due: slices are missing, repeated or swapped");
        }
        if (head.link != last_.seal || head.records_before != last_.records_before + last_.records) {
            fail_misplaced(frame, "it and the frame before it come from different archives");
        }
        last_ = head;
        offset_ += head.frame_bytes();
    }

    void finish(Frame& frame) {
        std::uint8_t extra = 0;
        if (read_fully(container_.source_, offset_, {&extra, 1}) != 0) {
            fail_corrupt("other bytes follow the end of the archive at byte " + std::to_string(offset_));
        }
        if (container_.seekable_) return;  // then this is the index that was checked on opening
        load_body(container_.source_, frame);
        at_place([&] { return frame.place(); }, [&] { container_.index_.emplace(frame.head, frame.body.view()); });
    }

    Container& container_;
    const Region region_;
    FrameHead last_;
    std::uint64_t offset_;
};

Container::Container(Source& source, const OpenOptions& options)
    : source_(source), seekable_(source.size().has_value()) {
    if (options.salvage) {
        salvager_ = std::make_unique<Salvager>(source, losses_);
        header_ = salvager_->recover_header();
        return;
    }
    open_header();
    if (seekable_) open_index();
}

Container::~Container() = default;

void Container::open_header() {
    Frame frame;
    read_frame(source_, 0, frame);
    header_head_ = frame.head;
    if (frame.head.kind != kHeaderFrame || frame.head.slices_before != 0 || frame.head.records_before != 0) {
        fail_misplaced(frame, "the header is missing before it");
    }
    load_body(source_, frame);
    at_place([&] { return frame.place(); }, [&] { header_ = Header(frame.head, std::move(frame.body)); });
}

void Container::open_index() {
    const Index& index = index_.emplace(read_index(source_));
    if (index.head().archive != header_head_.archive || index.head().references != header_head_.references) {
        fail_corrupt("the header and the index come from different archives");
    }
    const std::uint64_t written = index.offset() + index.head().frame_bytes();
    if (written != source_.size()) {
        fail_corrupt("the archive has " + std::to_string(*source_.size()) + " bytes, but was written with " +
                     std::to_string(written) + ": parts are missing or repeated");
    }
}

ByteView Container::header_bytes() {
    return at_place([] { return "the header"; }, [&] { return header_.bytes(); });
}

Index& Container::index() {
    if (index_) return *index_;
    throw Error(ErrorKind::invalid_argument, salvaging() ? "salvage does not use the index"
                                                         : "this needs the index, and so a file rather than a pipe");
}

std::unique_ptr<Feed> Container::walk(const Region& region) {
    if (!indexed() && std::exchange(spent_, true)) {
        throw Error(ErrorKind::invalid_argument, "a pipe, or an archive under salvage, can be read only once");
    }
    if (salvaging()) return std::make_unique<SalvageFeed>(*salvager_, region);
    return std::make_unique<Walk>(*this, region);
}

std::unique_ptr<Feed> Container::query(std::vector<Region> regions) {
    return std::make_unique<IndexedFeed>(source_, index(), std::move(regions), 0, index().slices().size());
}

void Container::read_page(std::uint64_t number, const Selection& selection, Buffer& records) const {
    thread_local columns::SliceDecoder decoder;
    Frame frame;
    read_frame(source_, index_.value().slices().at(number).offset, frame);
    check_against_index(frame, *index_, number);
    load_body(source_, frame);
    decoder.decode(frame.body.view(), frame.head.raw_bytes, selection, records);
    if (selection.all() && checksum(records.view()) != frame.head.raw_checksum) {
        fail_corrupt("the decoded records do not match their checksum");
    }
}

std::optional<ByteView> Container::attachment(std::uint8_t kind) {
    if (indexed() && !attachments_.contains(kind)) {
        const std::unique_ptr<Feed> feed = walk();
        Frame frame;
        for (Region region; feed->next(frame, region);) continue;
    }
    const auto found = attachments_.find(kind);
    return found == attachments_.end() ? std::nullopt : std::optional(found->second.view());
}

std::unique_ptr<Feed> Container::range(std::uint64_t first, std::uint64_t end) {
    if (!indexed()) throw Error(ErrorKind::invalid_argument, "reading by slice needs the index");
    if (first >= end || end > index().slices().size()) {
        throw Error(ErrorKind::invalid_argument, "the archive has no slice " + std::to_string(first));
    }
    return std::make_unique<IndexedFeed>(source_, index(), std::vector<Region>(1), first, end);
}

}  // namespace ransack::archive
