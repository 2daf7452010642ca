#include "archive/reading/salvager.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "archive/frames/contig_frames.hpp"
#include "base/fail.hpp"
#include "reference/finder.hpp"

namespace ransack::archive {
namespace {

// Such as "slice 3" or "slices 3-5".
std::string span_of(const std::string& noun, std::uint64_t first, std::uint64_t last) {
    if (first == last) return noun + ' ' + std::to_string(first);
    return noun + "s " + std::to_string(first) + '-' + std::to_string(last);
}

// Gives zeros for the sectors that a failing disk will not read. They then fail their checksums like any other damage.
class PastBadSectors final : public Source {
public:
    explicit PastBadSectors(Source& source) : source_(source) {}

    std::size_t read(MutableBytes into) override { return source_.read(into); }
    [[nodiscard]] std::optional<std::uint64_t> size() const override { return source_.size(); }

    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override {
        constexpr std::size_t kSectorBytes = 4096;
        if (const auto count = attempt(offset, into)) return *count;
        const std::uint64_t end = std::clamp(source_.size().value(), offset, offset + into.size());
        for (std::uint64_t at = offset; at < end;) {
            const MutableBytes sector = into.subspan(at - offset, std::min(kSectorBytes - at % kSectorBytes, end - at));
            if (attempt(at, sector) != sector.size()) std::fill(sector.begin(), sector.end(), 0);
            at += sector.size();
        }
        return end - offset;
    }

private:
    [[nodiscard]] std::optional<std::size_t> attempt(std::uint64_t offset, MutableBytes into) const {
        try {
            return source_.read_at(offset, into);
        } catch (const Error&) {
            return std::nullopt;
        }
    }

    Source& source_;
};

}  // namespace

Salvager::Salvager(Source& source, std::vector<std::string>& losses, reference::Finder& finder)
    : source_(std::make_unique<PastBadSectors>(source)), losses_(losses), finder_(finder) {
    if (!source.size()) return;
    try {
        index_ = std::make_unique<Index>(read_index(source));
    } catch (const Error&) {
        index_.reset();  // reported when the scan does not meet it
    }
}

// Whether `count` bytes from at_ on are in the window.
bool Salvager::buffer(std::size_t count) {
    constexpr std::size_t kLeastRead = std::size_t{64} << 10;
    const std::size_t held = window_.size() - at_;
    if (held >= count || exhausted_) return held >= count;
    if (held > 0) std::memmove(window_.data(), window_.data() + at_, held);
    window_.resize(held);
    start_ += std::exchange(at_, 0);
    exhausted_ = !read_more(*source_, start_ + held, std::max(count - held, kLeastRead), window_);
    return window_.size() >= count;
}

// Takes the frame at at_, if an intact one starts there.
bool Salvager::frame_here(Frame& frame) {
    const std::optional<FrameHead> head = unseal_head(window_.data() + at_);
    if (!head || head->body_bytes > kMaxFrameBytes) return false;
    buffer(head->frame_bytes());
    const ByteView rest = window_.view().subspan(at_ + kHeadBytes);
    const ByteView body = rest.first(std::min<std::size_t>(rest.size(), head->body_bytes));
    const ByteView front = front_of(*head, body);
    if (checksum(front) != head->body_checksum) return false;
    frame.head = *head;
    frame.offset = start_ + at_;
    at_place([&] { return frame.place(); }, [&] { check_head(frame.head); });
    frame.body.clear();
    frame.body.append(body);
    frame.loaded = true;
    at_ += kHeadBytes + front.size();
    return true;
}

// Pages and damaged bodies are searched too: if bytes are missing from them, the next frame starts before they claim
// to end.
bool Salvager::find_frame(Frame& frame) {
    const std::uint64_t from = accounted_;
    bool found = false;
    while (!found && buffer(kHeadBytes)) {
        const std::size_t starts = window_.size() - at_ - kHeadBytes + 1;
        const void* marker = memmem(&window_[at_], starts + kMarker.size() - 1, kMarker.data(), kMarker.size());
        at_ = marker == nullptr ? at_ + starts : static_cast<const std::uint8_t*>(marker) - window_.data();
        if (marker == nullptr) continue;
        found = frame_here(frame);
        if (!found) ++at_;
    }
    if (!found) at_ = window_.size();
    const std::uint64_t to = found ? frame.offset : start_ + at_;
    if (to > from) losses_.push_back("skipped damaged data at " + span_of("byte", from, to - 1));
    accounted_ = found ? frame.offset + frame.head.frame_bytes() : to;
    return found;
}

Header Salvager::recover_header() {
    Frame frame;
    if (!find_frame(frame)) throw Error(ErrorKind::corrupt, "not a ransack archive, or no part of it is intact");
    const bool has_header = frame.head.kind == kHeaderFrame;
    first_ = !has_header && index_ ? index_->head() : frame.head;
    if (index_ && index_->head().archive != first_.archive) index_.reset();
    if (has_header) {
        try {
            Header header(frame.head, std::move(frame.body));
            header.bytes();
            return header;
        } catch (const Error& error) {
            losses_.push_back(frame.place() + ": " + error.what());
        }
    } else {
        ahead_ = std::make_unique<Frame>(std::move(frame));
    }
    losses_.emplace_back("lost the header: the references are named lost0, lost1 and so on, in their original order");
    lost_header_ = true;
    return Header::stand_in(first_.references);
}

// Archives with the same header share an id. The index tells their slices apart; failing that, the link does.
bool Salvager::foreign(const FrameHead& head) const {
    if (head.archive != first_.archive || head.references != first_.references) return true;
    if (index_) {
        if (head.kind == kIndexFrame) return head.seal != index_->head().seal;
        return head.slices_before >= index_->slices().size() || index_->slices()[head.slices_before].seal != head.seal;
    }
    const auto before = found_.find(head.slices_before - 1);
    return before != found_.end() && !skipped_ && before->second.seal != head.link;
}

bool Salvager::accept(const Frame& frame) {
    const FrameHead& head = frame.head;
    if (head.skippable()) {
        skipped_ = true;
        if (head.kind == kContigFrame && head.archive == first_.archive) learn_contigs(frame);
    } else if (head.kind == kHeaderFrame) {
        losses_.push_back("skipped " + frame.place() + ", which is out of place");
    } else if (foreign(head)) {
        losses_.push_back("skipped " + frame.place() + ", which belongs to another archive");
    } else if (head.kind == kIndexFrame ? end_.has_value() : found_.contains(head.slices_before)) {
        losses_.push_back("skipped " + frame.place() + ", which is a repeat");
    } else if (head.kind == kIndexFrame) {
        end_ = head;
    } else {
        if (end_ || found_.upper_bound(head.slices_before) != found_.end()) {
            losses_.push_back("recovered " + frame.place() + " out of order");
        }
        found_.emplace(head.slices_before, head);
        return true;
    }
    return false;
}

void Salvager::learn_contigs(const Frame& frame) {
    try {
        finder_.learn(contigs_in(frame));
    } catch (const Error& error) {
        losses_.push_back(std::string("skipped ") + error.what());
    }
}

bool Salvager::next_frame(Frame& frame) {
    if (ahead_) {
        frame = std::move(*ahead_);
        ahead_.reset();
        if (accept(frame)) return true;
    }
    while (find_frame(frame)) {
        if (accept(frame)) return true;
    }
    if (!std::exchange(finished_, true)) report_missing();
    return false;
}

std::shared_ptr<const Slice> Salvager::next_slice() {
    for (Frame frame; next_frame(frame);) {
        try {
            return std::make_shared<const Slice>(std::exchange(frame, {}), finder_);
        } catch (const Error& error) {
            losses_.push_back(std::string("lost ") + error.what());
        }
    }
    return nullptr;
}

void Salvager::report_missing() {
    std::uint64_t slices = 0;
    std::uint64_t records = 0;
    const auto report_before = [&](const FrameHead& head) {
        if (head.slices_before <= slices) return;
        losses_.push_back("lost " + span_of("slice", slices, head.slices_before - 1) + ": " +
                          span_of("record", records + 1, head.records_before));
    };
    for (const auto& [number, head] : found_) {
        report_before(head);
        slices = number + std::uint64_t{1};
        records = head.records_before + head.records;
    }
    if (end_) return report_before(*end_);
    losses_.push_back("lost the index, and any records after the first " + std::to_string(records));
}

}  // namespace ransack::archive
