// Codes slices of records for the tests, and keeps one encoder and one decoder, as a worker does.
#pragma once

#include <vector>

#include "base/buffer.hpp"
#include "columns/record.hpp"
#include "columns/slice.hpp"

namespace ransack::test {

struct CodedPage {
    Bytes bytes;
    std::size_t records = 0;
    std::size_t raw_bytes = 0;

    bool operator==(const CodedPage&) const = default;
};

struct CodedSlice {
    Bytes shared;
    std::vector<CodedPage> pages;
    bool paged = true;  // as all but format 1 are

    [[nodiscard]] std::size_t raw_bytes() const {
        std::size_t bytes = 0;
        for (const CodedPage& page : pages) bytes += page.raw_bytes;
        return bytes;
    }

    [[nodiscard]] std::size_t stored_bytes() const {
        std::size_t bytes = shared.size();
        for (const CodedPage& page : pages) bytes += page.bytes.size();
        return bytes;
    }

    bool operator==(const CodedSlice&) const = default;
};

inline constexpr std::size_t kRecordAPage = ~std::size_t{0};

// Cuts the records into that many pages, or into one each if they are fewer. Buffer::kSlack bytes follow them.
inline CodedSlice encode_padded(columns::SliceEncoder& encoder, ByteView records, std::size_t pages) {
    std::vector<std::size_t> starts = {0};
    while (starts.back() < records.size()) {
        starts.push_back(starts.back() + columns::Record(&records[starts.back()]).size());
    }
    const std::size_t count = starts.size() - 1;
    pages = std::min(pages, count);
    CodedSlice slice;
    std::vector<std::uint32_t> counts;
    for (std::size_t page = 0; page < pages; ++page) {
        const std::size_t first = page * count / pages;
        const std::size_t end = (page + 1) * count / pages;
        counts.push_back(end - first);
        slice.pages.push_back({{}, end - first, starts[end] - starts[first]});
    }
    Buffer shared;
    encoder.encode(records, counts, shared);
    slice.shared.assign(shared.data(), shared.data() + shared.size());
    for (std::size_t page = 0; page < pages; ++page) {
        slice.pages[page].bytes.assign(encoder.page(page).begin(), encoder.page(page).end());
    }
    return slice;
}

inline CodedSlice encode_slice(ByteView records, std::size_t pages) {
    static columns::SliceEncoder encoder;
    Buffer padded;
    padded.append(records);
    return encode_padded(encoder, padded.view(), pages);
}

inline Bytes decode_page(columns::SharedPart& shared, const CodedPage& page, const Selection& selection = {},
                         reference::Finder* finder = nullptr) {
    static columns::PageDecoder decoder;
    Buffer records;
    decoder.decode(shared, {page.bytes, page.records, page.raw_bytes}, selection, records, finder);
    return {records.data(), records.data() + records.size()};
}

inline Bytes decode_slice(const CodedSlice& slice, const Selection& selection = {}) {
    columns::SharedPart shared(slice.shared, slice.raw_bytes(), slice.paged);
    Bytes records;
    for (const CodedPage& page : slice.pages) {
        const Bytes own = decode_page(shared, page, selection);
        records.insert(records.end(), own.begin(), own.end());
    }
    return records;
}

inline std::vector<columns::ColumnUsage> describe_slice(const CodedSlice& slice) {
    return columns::SharedPart(slice.shared, slice.raw_bytes(), slice.paged).describe(slice.stored_bytes());
}

}  // namespace ransack::test
