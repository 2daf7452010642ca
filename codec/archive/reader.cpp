#include <algorithm>
#include <map>
#include <utility>

#include "archive/header/bam_header.hpp"
#include "archive/reading/container.hpp"
#include "archive/reading/decoding.hpp"
#include "base/fail.hpp"
#include "ransack/archive.hpp"

namespace ransack {
namespace {

using archive::Container;
using archive::DecodedPage;
using archive::Decoding;

[[noreturn]] void fail_usage(const std::string& message) { throw Error(ErrorKind::invalid_argument, message); }

void check_reference(const Container& container, std::int32_t id, std::int32_t least) {
    if (id < least || std::cmp_greater_equal(id, container.references().size())) {
        fail_usage("the header has no reference " + std::to_string(id));
    }
}

std::unique_ptr<archive::Feed> feed_for(Container& container, std::span<const Region> regions, bool merged) {
    for (const Region& region : regions) check_reference(container, region.reference, Region::kEverything);
    if (regions.empty()) return container.walk();
    std::vector<archive::Wanted> turns;
    for (const std::size_t step = merged ? regions.size() : 1; !regions.empty(); regions = regions.subspan(step)) {
        turns.push_back(std::make_shared<const archive::RegionSet>(regions.first(step)));
    }
    if (container.indexed()) return container.query(std::move(turns));
    if (turns.size() > 1) fail_usage("several regions need the index: give a file, not a pipe, and do not salvage");
    return container.walk(turns[0]);
}

class ColumnTotals {
public:
    void add(const columns::ColumnUsage& usage) {
        const auto [entry, fresh] = places_.try_emplace(usage.column, columns_.size());
        if (fresh) columns_.emplace_back().name = usage.column;
        ColumnInfo& column = columns_[entry->second];
        column.raw_bytes += usage.raw_bytes;
        column.coded_bytes += usage.coded_bytes;
        for (const std::string& method : usage.methods) {
            if (std::count(column.methods.begin(), column.methods.end(), method) == 0) column.methods.push_back(method);
        }
    }

    std::vector<ColumnInfo> take() { return std::move(columns_); }

private:
    std::map<std::string, std::size_t> places_;
    std::vector<ColumnInfo> columns_;
};

}  // namespace

bool is_archive(ByteView first_bytes) {
    static_assert(kArchiveMagicBytes == archive::kMarker.size());
    return archive::text_of(first_bytes).starts_with(archive::text_of(archive::kMarker));
}

RecordTransform::~RecordTransform() = default;

struct Cursor::State : Decoding {
    using Decoding::Decoding;
};

Cursor::Cursor(std::unique_ptr<State> state) : state_(std::move(state)) {}
Cursor::Cursor(Cursor&&) noexcept = default;
Cursor& Cursor::operator=(Cursor&&) noexcept = default;
Cursor::~Cursor() = default;

std::optional<Batch> Cursor::next() {
    while (const DecodedPage* page = state_->next()) {
        if (page->count == 0) continue;
        return Batch{.records = page->records.view(),
                     .output = page->output,
                     .count = page->count,
                     .slice = page->slice->frame().head.slices_before,
                     .offset = page->slice->end_of(page->number)};
    }
    return std::nullopt;
}

struct ArchiveReader::State {
    State(Source& source, const OpenOptions& options) : container(source, options) {}

    void refuse_salvage() const {
        if (container.salvaging()) fail_usage("an archive under salvage can only be read");
    }

    Container container;
    Buffer slice_records;
    bool walked = false;  // so every contig is known
};

ArchiveReader::ArchiveReader(Source& source, const OpenOptions& options)
    : state_(std::make_unique<State>(source, options)) {}

ArchiveReader::~ArchiveReader() = default;

ByteView ArchiveReader::header() { return state_->container.header_bytes(); }

std::string_view ArchiveReader::header_text() { return archive::header_text(header()); }

std::int32_t ArchiveReader::reference_count() const {
    return static_cast<std::int32_t>(state_->container.references().size());
}

Reference ArchiveReader::reference(std::int32_t id) const {
    check_reference(state_->container, id, 0);
    const archive::References& references = state_->container.references();
    return {references.name(id), references.length(id)};
}

std::optional<std::int32_t> ArchiveReader::find_reference(std::string_view name) const {
    return state_->container.references().find(name);
}

Cursor ArchiveReader::read(const ReadOptions& options) {
    Container& container = state_->container;
    return Cursor(std::make_unique<Cursor::State>(container, feed_for(container, options.regions, false), options));
}

Cursor ArchiveReader::read_merged(const ReadOptions& options) {
    Container& container = state_->container;
    return Cursor(std::make_unique<Cursor::State>(container, feed_for(container, options.regions, true), options));
}

std::optional<ByteView> ArchiveReader::attachment(char kind) { return state_->container.attachment(kind); }

void ArchiveReader::use_fasta(const std::string& path) { state_->container.finder().prefer(path); }

std::vector<ContigInfo> ArchiveReader::contigs() {
    Container& container = state_->container;
    if (container.indexed() && !state_->walked) {
        for (const auto next_slice = container.walk_slices(); next_slice();) continue;
        state_->walked = true;
    }
    std::vector<ContigInfo> contigs;
    for (auto& [contig, path] : container.finder().contigs()) {
        if (contig.id >= container.references().size()) fail_corrupt("a contig is no reference of the header");
        contigs.push_back({std::string(container.references().name(contig.id)), contig.length,
                           reference::hexadecimal(contig.md5), std::move(path)});
    }
    return contigs;
}

std::vector<std::string> ArchiveReader::fasta_sources() const { return state_->container.finder().sources(); }

ArchiveInfo ArchiveReader::info() {
    state_->refuse_salvage();
    Container& container = state_->container;
    const std::unique_ptr<archive::Feed> feed = container.walk();
    ColumnTotals totals;
    std::uint64_t slice_bytes = 0;
    for (archive::FetchedPage page; feed->next(page);) {
        page.slice->check(page.number, page.stored);
        if (page.number != 0) continue;
        for (const columns::ColumnUsage& usage : page.slice->describe()) totals.add(usage);
        slice_bytes += page.slice->frame().head.body_bytes;
    }
    state_->walked = true;
    const archive::FrameHead& header = container.header_head();
    const archive::Index& index = container.index();
    const std::uint64_t archive_bytes = container.bytes();
    return {.version = header.version,
            .archive_bytes = archive_bytes,
            .header_raw_bytes = header.raw_bytes,
            .header_coded_bytes = header.body_bytes,
            .container_bytes = archive_bytes - header.body_bytes - slice_bytes,
            .record_bytes = index.record_bytes(),
            .records = index.head().records_before,
            .slices = index.slices().size(),
            .sorted = index.sorted(),
            .columns = totals.take()};
}

std::uint64_t ArchiveReader::verify(unsigned threads) {
    state_->refuse_salvage();
    Container& container = state_->container;
    container.header_bytes();
    Decoding decoding(container, container.walk(), {.threads = threads}, true);
    archive::IndexBuilder builder;
    while (const DecodedPage* page = decoding.next()) {
        const archive::Frame& frame = page->slice->frame();
        builder.add(frame.head, frame.offset, page->number, page->slice->pages().size(), page->summary);
    }
    const archive::Index& index = container.index();
    if (!index.matches(builder.finish(index.offset()).view())) fail_corrupt("the index does not describe the records");
    return index.head().records_before;
}

const std::vector<std::string>& ArchiveReader::losses() const { return state_->container.losses(); }

bool ArchiveReader::indexed() const { return state_->container.indexed(); }

bool ArchiveReader::sorted() const { return state_->container.index().sorted(); }

std::uint64_t ArchiveReader::slice_count() const { return state_->container.index().slices().size(); }

std::uint64_t ArchiveReader::page_count() const { return state_->container.index().pages().size(); }

RecordCounts ArchiveReader::counts(std::int32_t reference) const {
    check_reference(state_->container, reference, Region::kEverything);
    const std::vector<archive::Tally>& tallies = state_->container.index().tallies();
    if (reference != Region::kEverything) {
        const auto tally = std::partition_point(
            tallies.begin(), tallies.end(), [&](const archive::Tally& other) { return other.reference < reference; });
        return tally != tallies.end() && tally->reference == reference ? tally->counts : RecordCounts{};
    }
    RecordCounts total;
    for (const archive::Tally& tally : tallies) {
        total.mapped += tally.counts.mapped;
        total.unmapped += tally.counts.unmapped;
    }
    return total;
}

ByteView ArchiveReader::slice(std::uint64_t number, const Selection& selection) {
    if (!indexed()) fail_usage("reading by slice needs the index");
    if (number >= slice_count()) fail_usage("the archive has no slice " + std::to_string(number));
    const archive::SliceEntry& entry = state_->container.index().slices()[number];
    Buffer& records = state_->slice_records;
    state_->container.read_page(entry.first_page, selection, records);
    Buffer more;
    for (std::uint64_t page = entry.first_page + 1; page < entry.end_page; ++page) {
        state_->container.read_page(page, selection, more);
        records.append(more.view());
    }
    return records.view();
}

}  // namespace ransack
