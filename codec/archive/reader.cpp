#include <algorithm>
#include <map>
#include <utility>

#include "archive/bam_header.hpp"
#include "archive/container.hpp"
#include "archive/decoding.hpp"
#include "base/fail.hpp"
#include "columns/slice.hpp"
#include "ransack/archive.hpp"

namespace ransack {
namespace {

using archive::Container;
using archive::DecodedSlice;
using archive::Decoding;

[[noreturn]] void fail_usage(const std::string& message) { throw Error(ErrorKind::invalid_argument, message); }

void check_reference(const Container& container, std::int32_t id, std::int32_t least) {
    if (id < least || std::cmp_greater_equal(id, container.references().size())) {
        fail_usage("the header has no reference " + std::to_string(id));
    }
}

std::unique_ptr<archive::Feed> feed_for(Container& container, const std::vector<Region>& regions) {
    for (const Region& region : regions) check_reference(container, region.reference, Region::kEverything);
    if (regions.empty()) return container.walk();
    if (container.indexed()) return container.query(regions);
    if (regions.size() > 1) fail_usage("several regions need the index: give a file, not a pipe, and do not salvage");
    return container.walk(regions[0]);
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
    while (const DecodedSlice* slice = state_->next()) {
        if (slice->count == 0) continue;
        const archive::Frame& frame = slice->frame;
        return Batch{.records = slice->records.view(),
                     .output = slice->output,
                     .count = slice->count,
                     .slice = frame.head.slices_before,
                     .offset = frame.offset + frame.head.frame_bytes()};
    }
    return std::nullopt;
}

struct ArchiveReader::State {
    State(Source& source, const OpenOptions& options) : container(source, options) {}

    void refuse_salvage() const {
        if (container.salvaging()) fail_usage("an archive under salvage can only be read");
    }

    Container container;
    std::optional<Decoding> by_slice;
    Selection by_slice_selection;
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
    return Cursor(std::make_unique<Cursor::State>(container, feed_for(container, options.regions), options));
}

Cursor ArchiveReader::read_merged(const ReadOptions& options) {
    Container& container = state_->container;
    for (const Region& region : options.regions) check_reference(container, region.reference, Region::kEverything);
    auto cursor = std::make_unique<Cursor::State>(container, container.walk(), options);
    if (!options.regions.empty()) cursor->keep_only(archive::RegionSet(options.regions));
    return Cursor(std::move(cursor));
}

std::optional<ByteView> ArchiveReader::attachment(char kind) { return state_->container.attachment(kind); }

ArchiveInfo ArchiveReader::info() {
    state_->refuse_salvage();
    Container& container = state_->container;
    const std::unique_ptr<archive::Feed> feed = container.walk();
    ColumnTotals totals;
    std::uint64_t slice_bytes = 0;
    archive::Frame frame;
    for (Region region; feed->next(frame, region);) {
        archive::load_body(container.source(), frame);
        const auto describe = [&] { return columns::describe_slice(frame.body.view()); };
        for (const auto& usage : archive::at_place([&] { return frame.place(); }, describe)) totals.add(usage);
        slice_bytes += frame.head.body_bytes;
    }
    const archive::FrameHead& header = container.header_head();
    const archive::Index& index = container.index();
    const std::uint64_t archive_bytes = frame.offset + frame.head.frame_bytes();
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
    while (const DecodedSlice* slice = decoding.next()) {
        builder.add(slice->frame.head, slice->frame.offset, slice->summary);
    }
    const archive::Index& index = container.index();
    const Buffer rebuilt = builder.finish(index.offset());
    if (!archive::text_of(index.raw()).starts_with(archive::text_of(rebuilt.view()))) {
        fail_corrupt("the index does not describe the records");
    }
    return index.head().records_before;
}

const std::vector<std::string>& ArchiveReader::losses() const { return state_->container.losses(); }

bool ArchiveReader::indexed() const { return state_->container.indexed(); }

bool ArchiveReader::sorted() const { return state_->container.index().sorted(); }

std::uint64_t ArchiveReader::slice_count() const { return state_->container.index().slices().size(); }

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
    State& s = *state_;
    std::unique_ptr<archive::Feed> feed = s.container.range(number, number + 1);
    if (s.by_slice && selection.fields == s.by_slice_selection.fields && selection.tags == s.by_slice_selection.tags) {
        s.by_slice->restart(std::move(feed));
    } else {
        s.by_slice_selection = selection;
        s.by_slice.emplace(s.container, std::move(feed), ReadOptions{.selection = selection});
    }
    return s.by_slice->next()->records.view();
}

}  // namespace ransack
