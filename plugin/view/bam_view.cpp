// Reads an archive as the BAM file of layout.hpp. Slices are decoded, and blocks framed, only when they are read.
#include <algorithm>
#include <cstring>
#include <list>

#include "archive/container.hpp"
#include "archive/decoding.hpp"
#include "plugin/hfile/stream.hpp"
#include "plugin/view/layout.hpp"

namespace ransack::hfile {
namespace {

// Slices by number, decoded ahead when they are asked for in order.
class Slices {
public:
    Slices(archive::Container& container, unsigned threads) : container_(container), threads_(threads) {}

    // Valid until the next call. Empty past the last, which a pipe shows only then.
    ByteView get(std::uint64_t number) {
        const auto hit = std::find_if(kept_.begin(), kept_.end(), [&](const Kept& it) { return it.number == number; });
        if (hit != kept_.end()) {
            kept_.splice(kept_.begin(), kept_, hit);
            return hit->records.view();
        }
        if (!decoding_ || number != upcoming_) start_at(number);
        upcoming_.reset();
        archive::DecodedSlice* slice = decoding_->next();
        if (slice == nullptr) return {};
        upcoming_ = number + 1;
        if (kept_.size() < (jumped_ ? kKeptForQueries : 1)) kept_.emplace_back();
        kept_.splice(kept_.begin(), kept_, std::prev(kept_.end()));
        kept_.front().number = number;
        kept_.front().records.swap(slice->records);
        return kept_.front().records.view();
    }

private:
    // Neighbouring regions return to the same few slices, above all where reads are spliced across them.
    static constexpr std::size_t kKeptForQueries = 4;

    struct Kept {
        std::uint64_t number = 0;
        Buffer records;
    };

    void start_at(std::uint64_t number) {
        auto feed =
            container_.indexed() ? container_.range(number, container_.index().slices().size()) : container_.walk();
        jumped_ = decoding_.has_value();
        if (decoding_) return decoding_->restart(std::move(feed));
        decoding_.emplace(container_, std::move(feed), ReadOptions{.threads = threads_});
    }

    archive::Container& container_;
    const unsigned threads_;
    std::optional<archive::Decoding> decoding_;
    std::optional<std::uint64_t> upcoming_;
    bool jumped_ = false;
    std::list<Kept> kept_;  // the latest first
};

class BamView final : public Stream {
public:
    BamView(const std::string& path, unsigned threads)
        : source_(path), container_(source_, {}), header_(container_.header_bytes()), slices_(container_, threads) {
        if (container_.indexed()) layout_.emplace(header_.size(), container_.index());
    }

    [[nodiscard]] std::optional<std::uint64_t> size() const override {
        return layout_ ? std::optional(layout_->file_bytes()) : std::nullopt;
    }

    std::size_t read(std::uint64_t offset, MutableBytes into) override {
        if (offset < block_start_ || offset - block_start_ >= block_.size()) frame_block(offset);
        if (offset - block_start_ >= block_.size()) return 0;
        const std::size_t count = std::min<std::size_t>(into.size(), block_start_ + block_.size() - offset);
        std::memcpy(into.data(), &block_[offset - block_start_], count);
        return count;
    }

private:
    // Frames the block that holds `offset`, or the end block if it lies beyond.
    void frame_block(std::uint64_t offset) {
        block_.clear();
        const std::size_t padding = header_padding(header_.size());
        const std::uint64_t header_end = segment_bytes(header_.size(), padding);
        if (offset < header_end) return frame_from(header_, 0, offset, padding);
        if (layout_) {
            slice_ = layout_->slice_at(offset);
            slice_start_ = layout_->start(slice_);
            ended_ = slice_ == container_.index().slices().size();
        } else if (slice_start_ == 0) {
            slice_start_ = header_end;
        } else if (offset == slice_end_ && !ended_) {
            ++slice_;
            slice_start_ = offset;
        }
        const ByteView records = ended_ ? ByteView() : slices_.get(slice_);
        ended_ = records.empty();
        slice_end_ = slice_start_ + segment_bytes(records.size());
        if (!ended_) return frame_from(records, slice_start_, offset, 0);
        block_start_ = slice_start_;
        block_.append(alignment::kBgzfEndBlock);
    }

    void frame_from(ByteView segment, std::uint64_t start, std::uint64_t offset, std::size_t padding) {
        const std::size_t number = (offset - start) / kBlockBytes;
        const ByteView rest = segment.subspan(number * kBlockData);
        block_start_ = start + number * kBlockBytes;
        append_block(rest.first(std::min(rest.size(), kBlockData)), padding, block_);
    }

    FileSource source_;
    archive::Container container_;
    const ByteView header_;
    std::optional<Layout> layout_;  // unless it is a pipe
    Slices slices_;

    std::size_t slice_ = 0;
    std::uint64_t slice_start_ = 0;
    std::uint64_t slice_end_ = 0;
    bool ended_ = false;  // slice_ is past the last
    std::uint64_t block_start_ = 0;
    Buffer block_;
};

}  // namespace

std::unique_ptr<Stream> open_as_bam(const std::string& path, unsigned threads) {
    return std::make_unique<BamView>(path, threads);
}

}  // namespace ransack::hfile
