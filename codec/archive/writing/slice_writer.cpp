#include "archive/writing/slice_writer.hpp"

#include <algorithm>
#include <utility>

#include "archive/writing/deep_pages.hpp"
#include "base/fail.hpp"
#include "columns/context/precedents.hpp"
#include "reference/against.hpp"
#include "reference/finder.hpp"

namespace ransack::archive {
namespace {

// The longer a run, the less is planned, and the staler its plans get.
constexpr std::size_t kRunSlices = 16;

struct Close {
    void operator()(columns::Precedents* precedents) const { precedents->close(); }
};

void survey(ByteView records, const FrameHead& head, SlicePlan& plan) {
    plan.summaries.resize(plan.pages.size());
    std::uint64_t records_before = head.records_before;
    for (std::size_t number = 0; number < plan.pages.size(); ++number) {
        PageHead& page = plan.pages[number];
        const ByteView own = records.first(page.raw_bytes);
        page.raw_checksum = checksum(own);
        plan.summaries[number].gather(own, records_before, head.references);
        records_before += page.records;
        records = records.subspan(page.raw_bytes);
    }
}

// Pages serve regions. Where records are unplaced or out of order they would only cost bytes.
bool regions_can_find(const std::vector<PageSummary>& summaries, std::size_t records) {
    constexpr std::size_t kRecordsPerFall = 32;
    std::size_t falls = 0;
    bool placed = false;
    for (const PageSummary& summary : summaries) {
        falls += summary.falls;
        placed = placed || summary.extent.placed;
    }
    return placed && falls <= records / kRecordsPerFall;
}

}  // namespace

Runs::~Runs() {
    for (const auto& run : unfinished_) {
        if (const auto precedents = run.lock()) precedents->close();
    }
}

void Runs::enrol(SlicePlan& plan) {
    plan.leads = slices_++ % kRunSlices == 0;
    if (plan.leads) {
        std::erase_if(unfinished_, [](const auto& run) { return run.expired(); });
        unfinished_.emplace_back(latest_ = std::make_shared<columns::Precedents>());
    }
    plan.precedents = latest_;
}

void SliceWriter::write(ByteView records, SlicePlan& plan, FrameHead& head, Buffer& out, MutableBytes spare) {
    const std::unique_ptr<columns::Precedents, Close> closer(plan.leads ? plan.precedents.get() : nullptr);
    if (!plan.keep_pages) join_deep_pages(records, plan.pages);
    survey(records, head, plan);
    if (plan.pages.size() > 1 && !plan.keep_pages && !regions_can_find(plan.summaries, head.records)) {
        plan.pages = {{.records = head.records, .raw_bytes = static_cast<std::uint32_t>(records.size())}};
        survey(records, head, plan);
    }
    std::vector<std::uint32_t> counts(plan.pages.size());
    std::ranges::transform(plan.pages, counts.begin(), &PageHead::records);
    shared_.clear();
    encoder_.encode(records, counts, shared_, plan.against, {plan.precedents.get(), plan.leads}, spare);
    plan.unlisted = encoder_.unlisted_contigs();
    for (std::size_t number = 0; number < plan.pages.size(); ++number) {
        plan.pages[number].stored_bytes = encoder_.page(number).size();
        plan.pages[number].stored_checksum = checksum(encoder_.page(number));
    }
    const std::size_t start = out.size();
    put_front(plan.pages, shared_.view(), out);
    head.body_checksum = checksum(out.view().subspan(start));
    for (std::size_t number = 0; number < plan.pages.size(); ++number) out.append(encoder_.page(number));
}

void check_round_trip(const FrameHead& head, const SlicePlan& plan, ByteView body, ByteView records) {
    Frame frame{.head = head, .loaded = true, .body = {}};
    frame.body.append(body);
    reference::Finder finder({[&](std::uint32_t id) { return plan.against->name(id); }});
    if (plan.against != nullptr) finder.prefer(plan.against->path());
    finder.learn(plan.unlisted);
    const Slice slice(std::move(frame), finder);
    const MemorySource unused({});
    Buffer decoded;
    for (std::size_t page = 0; page < slice.pages().size(); ++page) {
        slice.decode(page, slice.fetch(unused, page, decoded), {}, decoded);
        if (!std::ranges::equal(decoded.view(), records.first(decoded.size())))
            fail_corrupt("it decodes to other bytes");
        records = records.subspan(decoded.size());
    }
}

}  // namespace ransack::archive
