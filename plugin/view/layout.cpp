#include "plugin/view/layout.hpp"

#include <algorithm>

#include "plugin/view/blocks.hpp"

namespace ransack::view {

Layout::Layout(std::uint64_t header_bytes, archive::Index& index) : index_(index) {
    std::vector<std::uint64_t> borders;
    if (index.grouped()) {
        for (const archive::Tally& tally : index.tallies()) borders.push_back(tally.first_byte);
        std::ranges::sort(borders);
    }
    auto border = borders.begin();
    std::uint64_t offset = framed_header_bytes(header_bytes);
    starts_.reserve(index.pages().size() + 1);
    for (const archive::PageEntry& page : index.pages()) {
        starts_.push_back(offset);
        std::uint64_t byte = page.first_byte;
        const std::uint64_t end = byte + page.raw_bytes;
        for (; border != borders.end() && *border < end; ++border) {
            if (*border == byte) continue;
            offset += framed_bytes(*border - byte);
            byte = *border;
            cuts_.push_back({byte, offset});
        }
        offset += &page == &index.pages().back() ? padded_bytes(offset, end - byte) : framed_bytes(end - byte);
    }
    starts_.push_back(offset);
}

std::uint64_t Layout::file_bytes() const { return starts_.back() + alignment::kBgzfEndBlock.size(); }

std::size_t Layout::cuts_through(std::uint64_t offset) const {
    return std::ranges::upper_bound(cuts_, offset, {}, &Cut::start) - cuts_.begin();
}

std::uint64_t Layout::page_at(std::uint64_t offset) const {
    return std::ranges::upper_bound(starts_, offset) - starts_.begin() - 1;
}

Segment Layout::segment_at(std::uint64_t offset) const {
    const std::uint64_t page = page_at(offset);
    const archive::PageEntry& entry = index_.pages()[page];
    const std::size_t next = cuts_through(offset);
    const std::size_t ordinal = next - cuts_through(starts_[page]);
    const Cut from = ordinal == 0 ? Cut{entry.first_byte, starts_[page]} : cuts_[next - 1];
    std::uint64_t end = entry.first_byte + entry.raw_bytes;
    if (next < cuts_.size()) end = std::min(end, cuts_[next].record_byte);
    const bool last = page + 1 == pages() && next == cuts_.size();
    return {page, ordinal, from.record_byte - entry.first_byte, end - from.record_byte, from.start, last};
}

std::size_t Layout::segments_of(std::uint64_t page) const {
    return cuts_through(starts_[page + 1]) - cuts_through(starts_[page]) + 1;
}

std::uint64_t Layout::page_of(std::uint64_t record_byte) const {
    const auto& pages = index_.pages();
    const auto before = [&](const archive::PageEntry& page) { return page.first_byte <= record_byte; };
    return std::partition_point(pages.begin(), pages.end(), before) - pages.begin() - 1;
}

std::uint64_t Layout::start_of(std::uint64_t record_byte) const {
    if (record_byte == index_.record_bytes()) return starts_.back();
    const auto cut = std::ranges::lower_bound(cuts_, record_byte, {}, &Cut::record_byte);
    return cut != cuts_.end() && cut->record_byte == record_byte ? cut->start : starts_[page_of(record_byte)];
}

}  // namespace ransack::view
