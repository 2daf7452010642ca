#include "archive/reading/feeds.hpp"

#include <algorithm>
#include <utility>

namespace ransack::archive {
namespace {

void fetch(const Source& source, std::shared_ptr<const Slice> slice, std::size_t number, const Wanted& wanted,
           FetchedPage& page) {
    page.slice = std::move(slice);
    page.number = number;
    page.stored = page.slice->fetch(source, number, page.room);
    page.wanted = wanted;
}

class SliceFeed final : public Feed {
public:
    SliceFeed(const Source& source, std::function<std::shared_ptr<const Slice>()> next_slice, Wanted wanted)
        : source_(source), next_slice_(std::move(next_slice)), wanted_(std::move(wanted)) {}

    bool next(FetchedPage& page) override {
        if (!slice_ || number_ == slice_->pages().size()) {
            page.slice = slice_ = nullptr;
            number_ = 0;
            slice_ = next_slice_();
        }
        if (slice_) fetch(source_, slice_, number_++, wanted_, page);
        return slice_ != nullptr;
    }

private:
    const Source& source_;
    const std::function<std::shared_ptr<const Slice>()> next_slice_;
    const Wanted wanted_;
    std::shared_ptr<const Slice> slice_;
    std::size_t number_ = 0;
};

class IndexedFeed final : public Feed {
public:
    IndexedFeed(const Source& source, const Index& index,
                std::function<std::shared_ptr<const Slice>(std::size_t)> open_slice, std::vector<Wanted> turns)
        : source_(source),
          index_(index),
          open_slice_(std::move(open_slice)),
          turns_(std::move(turns)),
          end_(index.pages().size()) {}

    bool next(FetchedPage& page) override {
        for (; turn_ < turns_.size(); ++turn_, number_ = 0) {
            if (turns_[turn_]) skip_to(*turns_[turn_]);
            if (number_ >= end_) continue;
            const std::size_t slice = index_.pages()[number_].slice;
            fetch(source_, open_slice_(slice), number_++ - index_.slices()[slice].first_page, turns_[turn_], page);
            return true;
        }
        return false;
    }

private:
    void skip_to(const RegionSet& wanted) {
        for (std::size_t slice = number_ < end_ ? index_.pages()[number_].slice : 0; number_ < end_; ++slice) {
            const SliceEntry& entry = index_.slices()[slice];
            if (!wanted.may_overlap(entry.extent)) number_ = entry.end_page;
            for (; number_ < entry.end_page; ++number_) {
                if (wanted.may_overlap(index_.pages()[number_].extent)) return;
            }
        }
    }

    const Source& source_;
    const Index& index_;
    const std::function<std::shared_ptr<const Slice>(std::size_t)> open_slice_;
    const std::vector<Wanted> turns_;
    const std::uint64_t end_;
    std::size_t turn_ = 0;
    std::uint64_t number_ = 0;
};

}  // namespace

std::unique_ptr<Feed> feed_of_slices(const Source& source, std::function<std::shared_ptr<const Slice>()> next_slice,
                                     Wanted wanted) {
    return std::make_unique<SliceFeed>(source, std::move(next_slice), std::move(wanted));
}

std::unique_ptr<Feed> feed_by_index(const Source& source, const Index& index,
                                    std::function<std::shared_ptr<const Slice>(std::size_t)> open_slice,
                                    std::vector<Wanted> turns) {
    return std::make_unique<IndexedFeed>(source, index, std::move(open_slice), std::move(turns));
}

}  // namespace ransack::archive
