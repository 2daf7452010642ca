#include "archive/reading/container.hpp"

#include <algorithm>
#include <atomic>
#include <utility>

#include "archive/reading/salvager.hpp"
#include "base/fail.hpp"

namespace ransack::archive {
namespace {

// By all the containers of the process.
std::atomic<std::size_t> slices_kept{0};

[[noreturn]] void fail_misplaced(const Frame& frame, const std::string& why) {
    throw Error(ErrorKind::corrupt, frame.place() + ": corrupt data: " + why);
}

void check_against_index(const Frame& frame, const Index& index, std::uint64_t number) {
    const auto& slices = index.slices();
    if (frame.head.kind != kSliceFrame || number >= slices.size() || slices[number].seal != frame.head.seal ||
        frame.head.slices_before != number) {
        fail_misplaced(frame, "it is not the slice " + std::to_string(number) + " that the index lists");
    }
}

// `index` is null if it has yet to come.
std::shared_ptr<const Slice> load_slice(const Container& container, Frame frame, const Index* index,
                                        std::uint64_t number) {
    if (index != nullptr) check_against_index(frame, *index, number);
    load_body(container.source(), frame);
    auto slice = std::make_shared<const Slice>(std::move(frame), container.finder());
    if (index == nullptr) return slice;
    const SliceEntry& entry = index->slices()[number];
    const auto listed = std::span(index->pages()).subspan(entry.first_page, entry.end_page - entry.first_page);
    if (!std::ranges::equal(slice->pages(), listed, {}, &PageHead::raw_bytes, &PageEntry::raw_bytes)) {
        fail_misplaced(slice->frame(), "its pages are not those that the index lists");
    }
    return slice;
}

}  // namespace

class Container::Walk {
public:
    // From the frame after this one.
    Walk(Container& container, const FrameHead& head, std::uint64_t offset)
        : container_(container), last_(head), offset_(offset + head.frame_bytes()) {}

    std::shared_ptr<const Slice> operator()() {
        while (last_.kind != kIndexFrame) {
            Frame frame;
            read_frame(container_.source_, offset_, frame);
            follow(frame);
            if (frame.head.kind == kSliceFrame) {
                const Index* index = container_.seekable_ ? &container_.index() : nullptr;
                return load_slice(container_, std::move(frame), index, last_.slices_before);
            }
            if (frame.head.kind == kIndexFrame) {
                finish(frame);
            } else if (frame.head.kind == kContigFrame) {
                load_body(container_.source_, frame);
                container_.finder_.learn(contigs_in(frame));
            } else {
                load_body(container_.source_, frame);
                if (last_slice_passed()) container_.attachments_.try_emplace(last_.kind, std::move(frame.body));
            }
        }
        return nullptr;
    }

private:
    [[nodiscard]] bool last_slice_passed() const {
        return !container_.seekable_ || last_.slices_before == container_.index().slices().size();
    }

    void follow(const Frame& frame) {
        const FrameHead& head = frame.head;
        const std::uint64_t due = last_.slices_before + std::uint64_t{last_.kind == kSliceFrame};
        if (head.archive != last_.archive || head.version != last_.version || head.references != last_.references) {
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
    FrameHead last_;
    std::uint64_t offset_;
};

Container::Container(Source& source, const OpenOptions& options)
    : source_(source), seekable_(source.size().has_value()), finder_(for_finder()) {
    if (options.salvage) {
        salvager_ = std::make_unique<Salvager>(source, losses_, finder_);
        header_ = salvager_->recover_header();
        return;
    }
    open_header();
    if (seekable_) open_index();
}

Container::~Container() { slices_kept -= open_slices_.size(); }

reference::Finder::Archive Container::for_finder() {
    const auto name = [this](std::uint32_t id) {
        if (id >= references().size()) fail_corrupt("a record is on no reference of the header");
        return salvaging() && salvager_->lost_header() ? "" : std::string(references().name(id));
    };
    const auto lists = [this](std::uint32_t id) {
        return indexed() ? contig_frames_.read(source_, listed(), id) : std::vector<reference::ContigList>();
    };
    return {name, lists};
}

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
    if (index.head().archive != header_head_.archive || index.head().version != header_head_.version ||
        index.head().references != header_head_.references) {
        fail_corrupt("the header and the index come from different archives");
    }
    const std::uint64_t written = bytes();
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

const Index& Container::listed() const {
    if (!indexed() || !index_) throw Error(ErrorKind::invalid_argument, "reading by slice or page needs the index");
    return *index_;
}

std::function<std::shared_ptr<const Slice>()> Container::walk_slices() {
    if (!indexed() && std::exchange(spent_, true)) {
        throw Error(ErrorKind::invalid_argument, "a pipe, or an archive under salvage, can be read only once");
    }
    if (salvaging()) return [this] { return salvager_->next_slice(); };
    return Walk(*this, header_head_, 0);
}

std::unique_ptr<Feed> Container::walk(Wanted wanted) {
    return feed_of_slices(source_, walk_slices(), std::move(wanted));
}

std::unique_ptr<Feed> Container::query(std::vector<Wanted> turns) {
    return feed_by_index(source_, listed(), std::bind_front(&Container::open_slice, this), std::move(turns));
}

// Neighbouring regions return to the same few slices. A scan lets go of each as it comes to the next. Of a
// large cohort, each archive keeps only its latest.
std::shared_ptr<const Slice> Container::open_slice(std::size_t number) const {
    constexpr std::size_t kKept = 4;
    constexpr std::size_t kKeptByAll = 128;
    const auto number_of = [](const auto& slice) -> std::size_t { return slice->frame().head.slices_before; };
    std::unique_lock lock(mutex_);
    if (const auto hit = std::ranges::find(open_slices_, number, number_of); hit != open_slices_.end()) {
        std::rotate(hit, hit + 1, open_slices_.end());
        return open_slices_.back();
    }
    slices_kept -= std::erase_if(open_slices_, [&](const auto& slice) { return number_of(slice) + 1 == number; });
    lock.unlock();
    Frame frame;
    read_frame(source_, listed().slices()[number].offset, frame);
    std::shared_ptr<const Slice> slice = load_slice(*this, std::move(frame), &listed(), number);
    lock.lock();
    open_slices_.push_back(slice);
    ++slices_kept;
    for (; open_slices_.size() > (slices_kept > kKeptByAll ? 1 : kKept); --slices_kept) {
        open_slices_.erase(open_slices_.begin());
    }
    return slice;
}

void Container::read_page(std::uint64_t number, const Selection& selection, Buffer& records) const {
    thread_local Buffer room;
    const std::size_t slice_number = listed().pages().at(number).slice;
    const std::shared_ptr<const Slice> slice = open_slice(slice_number);
    const std::size_t page = number - listed().slices()[slice_number].first_page;
    slice->decode(page, slice->fetch(source_, page, room), selection, records);
}

// They follow the last slice.
void Container::read_attachments() {
    const std::vector<SliceEntry>& slices = listed().slices();
    Frame last{.head = header_head_, .body = {}};
    if (!slices.empty()) {
        read_frame(source_, slices.back().offset, last);
        check_against_index(last, listed(), slices.size() - 1);
    }
    Walk(*this, last.head, last.offset)();
    attachments_read_ = true;
}

std::optional<ByteView> Container::attachment(std::uint8_t kind) {
    if (indexed() && !attachments_read_) read_attachments();
    const auto found = attachments_.find(kind);
    return found == attachments_.end() ? std::nullopt : std::optional(found->second.view());
}

}  // namespace ransack::archive
