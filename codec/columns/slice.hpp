// BAM records to a slice's shared bytes and its pages, and a page back to records. Checksums are the container's job.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/buffer.hpp"
#include "columns/directory.hpp"
#include "columns/pages/shared_lists.hpp"
#include "ransack/bytes.hpp"
#include "ransack/fields.hpp"
#include "reference/contig_list.hpp"

namespace ransack::reference {
class Against;
class Finder;
}  // namespace ransack::reference

namespace ransack::columns {

class Precedents;

// A slice's part in its run: see context/precedents.hpp. Without precedents, it is on its own.
struct Lead {
    Precedents* precedents = nullptr;
    bool leads = false;  // then the caller closes them afterwards, whatever happens
};

// Keeps its working memory between slices: make one for each worker. The output depends on its arguments alone,
// and on its leader's.
class SliceEncoder {
public:
    SliceEncoder();
    ~SliceEncoder();

    // `records` is one or more whole, well-formed records, at most kMaxSliceBytes, followed by Buffer::kSlack readable
    // bytes. `page_records` says how many each page has, at least one. Appends the shared bytes to `shared`.
    // `spare` may be overwritten once the records have been read, and so may be their own bytes.
    void encode(ByteView records, std::span<const std::uint32_t> page_records, Buffer& shared,
                reference::Against* against = nullptr, Lead lead = {}, MutableBytes spare = {});

    // Valid until the next call of encode().
    [[nodiscard]] ByteView page(std::size_t number) const;

    // Likewise: the contigs that the slice uses, if they are too many for it to describe.
    [[nodiscard]] const reference::ContigList& unlisted_contigs() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

struct ColumnUsage {
    std::string column;                // "QUAL", "NM:i" and so on
    std::uint64_t raw_bytes = 0;       // in the BAM records
    std::uint64_t coded_bytes = 0;     // in the body; the columns of a body add up to its size
    std::vector<std::string> methods;  // the models and coders used, such as "context"
};

// A slice's shared bytes, and what has been decoded of them. Several threads may use it at once. A slice of format 1 is
// not paged: it is all shared bytes, and has one page, which is empty.
class SharedPart {
public:
    // `bytes` must outlive it. `raw_bytes` is what the slice decodes to.
    SharedPart(ByteView bytes, std::size_t raw_bytes, bool paged)
        : directory_(read_directory(bytes, paged)), paged_(paged), lists_(raw_bytes) {}

    [[nodiscard]] std::size_t records() const { return directory_.records; }

    // Those of the reference that it describes.
    [[nodiscard]] reference::ContigList contigs() const;

    // From the directory alone. `stored_bytes` is the size of the slice's body.
    [[nodiscard]] std::vector<ColumnUsage> describe(std::uint64_t stored_bytes) const;

private:
    friend class PageDecoder;

    Directory directory_;
    bool paged_;
    SharedLists lists_;
};

struct StoredPage {
    ByteView bytes;
    std::size_t records = 0;
    std::size_t raw_bytes = 0;       // at most kMaxSliceBytes
    std::uint32_t references = ~0U;  // of the header
};

// Keeps its working memory between pages: make one for each thread.
class PageDecoder {
public:
    PageDecoder();
    ~PageDecoder();

    // Replaces `records` with well-formed records: exactly `raw_bytes` of them if everything is selected, and no more
    // otherwise. Any bytes are safe, and memory stays proportional to the raw bytes of the page and of its slice.
    void decode(SharedPart& shared, const StoredPage& page, const Selection& selection, Buffer& records,
                reference::Finder* finder = nullptr);

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ransack::columns
