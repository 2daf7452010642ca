// A slice's body with its checksums ignored, so that damage reaches every model. The first four bytes are the size of
// its records, and the next two the selection, with the top bit set for format 1. Every kernel must give the same
// records, or fail alike, and a page the same whichever pages were decoded before it.
#include <cstdlib>
#include <optional>

#include "base/byte_reader.hpp"
#include "base/endian.hpp"
#include "columns/slices.hpp"
#include "ransack/kernel.hpp"
#include "reference/finder.hpp"
#include "support/errors.hpp"

namespace {

using namespace ransack;
using namespace ransack::test;

constexpr std::size_t kLargestRaw = 1 << 20;
constexpr std::size_t kMostPages = 64;

Bytes copy_of(ByteView bytes) { return {bytes.begin(), bytes.end()}; }

CodedSlice one_page(ByteView body, std::size_t raw_bytes) {
    const std::size_t records = ByteReader(body, "the directory").varint();
    return {copy_of(body), {{{}, records, raw_bytes}}, false};
}

// Forgives sizes that do not add up.
CodedSlice split_pages(ByteView body) {
    const std::size_t front = std::min<std::size_t>(ByteReader(body, "the front").get<std::uint32_t>(), body.size());
    ByteReader in(body.first(front), "the front");
    ByteReader pages(body.subspan(front), "the pages");
    in.take(4);
    CodedSlice slice;
    for (std::size_t left = in.varint_up_to(kMostPages); left > 0; --left) {
        const std::size_t records = in.varint();
        const std::size_t raw_bytes = in.varint_up_to(kLargestRaw - slice.raw_bytes());
        const std::size_t stored_bytes = std::min<std::size_t>(in.varint(), pages.remaining());
        slice.pages.push_back({copy_of(pages.take(stored_bytes)), records, raw_bytes});
        in.take(16);
    }
    slice.shared = copy_of(in.rest());
    return slice;
}

// Goes on after a page that fails, as salvage does, and leaves it empty.
std::vector<Bytes> decode_pages(const CodedSlice& slice, const Selection& selection, bool backwards) {
    columns::SharedPart shared(slice.shared, slice.raw_bytes(), slice.paged);
    reference::Finder finder({[](std::uint32_t) { return std::string(); }});  // it finds RANSACK_REFERENCE
    finder.learn(shared.contigs());
    std::vector<Bytes> pages(slice.pages.size());
    for (std::size_t n = 0; n < pages.size(); ++n) {
        const std::size_t page = backwards ? pages.size() - 1 - n : n;
        Bytes& records = pages[page];
        error_of([&] { records = decode_page(shared, slice.pages[page], selection, &finder); });
        if (records.size() > slice.pages[page].raw_bytes) std::abort();
        for (std::size_t at = 0; at < records.size(); at += columns::Record(&records[at]).size()) {
            if (!columns::Record(&records[at]).well_formed()) std::abort();
        }
    }
    return pages;
}

void check(const CodedSlice& slice, const Selection& selection) {
    describe_slice(slice);
    std::optional<std::vector<Bytes>> first;
    for (const std::string_view kernel : available_kernels()) {
        use_kernel(kernel);
        std::vector<Bytes> pages = decode_pages(slice, selection, false);
        if (first && pages != *first) std::abort();
        first = std::move(pages);
    }
    if (!first || slice.pages.size() < 2) return;
    // Which pages fail may differ, as they draw on one budget.
    const auto agree = [](const Bytes& a, const Bytes& b) { return a.empty() || b.empty() || a == b; };
    if (!std::ranges::equal(decode_pages(slice, selection, true), *first, agree)) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    if (size < 6) return 0;
    const Selection selection{~load<std::uint16_t>(data + 4) & kFieldAll, {"NM"}};
    const ByteView body(data + 6, size - 6);
    error_of([&] {
        check(data[5] < 0x80 ? split_pages(body) : one_page(body, load<std::uint32_t>(data) % kLargestRaw), selection);
    });
    return 0;
}
