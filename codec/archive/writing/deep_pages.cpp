#include "archive/writing/deep_pages.hpp"

#include "columns/record.hpp"

namespace ransack::archive {
namespace {

constexpr std::int64_t kFragment = 1000;
constexpr std::size_t kMostJoined = 2;

bool is_deep(const columns::Record& first, const columns::Record& next) {
    const std::int64_t covered = std::int64_t{next.pos()} - first.pos();
    return (first.flag() & columns::kPaired) != 0 && first.ref() >= 0 && first.ref() == next.ref() && covered >= 0 &&
           covered < kFragment;
}

}  // namespace

void join_deep_pages(ByteView records, std::vector<PageHead>& pages) {
    std::vector<PageHead> joined;
    const std::uint8_t* start = records.data();
    const std::uint8_t* before = nullptr;
    std::size_t parts = 0;
    for (const PageHead& page : pages) {
        if (before == nullptr || parts == kMostJoined || !is_deep(columns::Record(before), columns::Record(start))) {
            joined.emplace_back();
            parts = 0;
        }
        joined.back().records += page.records;
        joined.back().raw_bytes += page.raw_bytes;
        ++parts;
        before = start;
        start += page.raw_bytes;
    }
    pages = std::move(joined);
}

}  // namespace ransack::archive
