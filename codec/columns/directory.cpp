#include "columns/directory.hpp"

#include <algorithm>
#include <string_view>

#include "base/byte_reader.hpp"
#include "columns/against/borrowed.hpp"
#include "columns/record.hpp"
#include "columns/slice.hpp"
#include "columns/table.hpp"
#include "ransack/limits.hpp"

namespace ransack::columns {
namespace {

constexpr std::uint8_t kStartsGroup = 0x80;  // beside the model

constexpr std::array<const char*, kMethodCount> kMethodNames = {
    "raw",     "constant", "ransNx16", "adaptive",      "context", "zstd",      "tokens",   "predicted",
    "repeats", "matches",  "per-base", "modifications", "arrays",  "consensus", "reference"};

std::string name_of(const ColumnEntry& column) {
    if (column.id != ColumnId::tag) return kind_of(column.id).name;
    if (column.key[2] == kUnparsed) return "other tags";
    const auto printable = [](std::uint8_t byte) { return static_cast<char>(byte > ' ' && byte <= '~' ? byte : '?'); };
    return {printable(column.key[0]), printable(column.key[1]), ':', printable(column.key[2])};
}

}  // namespace

void write_directory(const Directory& directory, Buffer& out) {
    out.put_varint(directory.records);
    out.put_varint(directory.columns.size());
    for (const ColumnEntry& column : directory.columns) {
        out.push(static_cast<std::uint8_t>(column.id));
        out.push(column.model | (column.starts_group ? kStartsGroup : 0));
        if (column.id == ColumnId::tag) out.append(column.key);
        out.put_varint(column.methods);
        out.put_varint(column.raw_bytes);
        out.put_varint(column.page_bytes);
        out.put_varint(column.payload.size());
    }
    for (const ColumnEntry& column : directory.columns) out.append(column.payload);
}

Directory read_directory(ByteView shared, bool paged) {
    ByteReader in(shared, "a slice's directory");
    Directory directory;
    directory.records = in.varint_up_to(kMaxSliceBytes / Record::kFixedBytes);
    std::vector<std::uint64_t> sizes;
    for (std::uint64_t left = in.varint(); left > 0; --left) {
        const std::size_t place = directory.columns.size();
        ColumnEntry& column = directory.columns.emplace_back();
        column.id = static_cast<ColumnId>(in.byte());
        if (column.id > ColumnId::tag) fail_needs_newer("an unknown column");
        const std::uint8_t model = in.byte();
        column.starts_group = paged && (place == 0 || (model & kStartsGroup) != 0);
        column.model = paged ? model & ~kStartsGroup : model;
        if (column.model >= (paged ? kind_of(column.id).models : 1)) fail_needs_newer("an unknown column model");
        if (column.id != static_cast<ColumnId>(std::min(place, kFixedColumns)) ||
            place > kFixedColumns + kMaxTagColumns) {
            fail_corrupt("the columns of a slice are out of order");
        }
        if (column.id == ColumnId::tag) {
            std::ranges::copy(in.take(column.key.size()), column.key.begin());
            if (std::string_view("iAfZHB?").find(static_cast<char>(column.key[2])) == std::string_view::npos) {
                fail_needs_newer("an unknown kind of tag");
            }
        }
        column.methods = static_cast<std::uint32_t>(in.varint());
        column.raw_bytes = in.varint_up_to(kMaxSliceBytes);
        column.page_bytes = paged ? in.varint_up_to(kMaxFrameBytes) : 0;
        sizes.push_back(in.varint());
    }
    for (std::size_t i = 0; i < sizes.size(); ++i) directory.columns[i].payload = in.take(sizes[i]);
    if (directory.records == 0 || sizes.size() < kFixedColumns || !in.done()) fail_corrupt("a slice's directory");
    return directory;
}

reference::ContigList SharedPart::contigs() const {
    const ColumnEntry& column = directory_.columns[static_cast<std::size_t>(ColumnId::seq)];
    return column.model == kBorrowingModel ? listed_contigs(column.payload) : reference::ContigList();
}

std::vector<ColumnUsage> SharedPart::describe(std::uint64_t stored_bytes) const {
    std::vector<ColumnUsage> usage = {{"directory", 0, stored_bytes, {}}};
    for (const ColumnEntry& column : directory_.columns) {
        if (column.payload.empty() && column.raw_bytes == 0) continue;
        const std::string name = name_of(column);
        auto entry = std::ranges::find(usage, name, &ColumnUsage::column);
        if (entry == usage.end()) entry = usage.insert(entry, {name, 0, 0, {}});
        entry->raw_bytes += column.raw_bytes;
        const std::uint64_t coded = std::min(usage[0].coded_bytes, column.payload.size() + column.page_bytes);
        entry->coded_bytes += coded;
        usage[0].coded_bytes -= coded;
        // Raw and constant streams are named only where a column has nothing else.
        const std::uint32_t notable = column.methods & ~(1U << kRaw | 1U << kConstant);
        const std::uint32_t shown = notable != 0 || !entry->methods.empty() ? notable : column.methods;
        for (unsigned method = kMethodCount; method-- > 0;) {
            if ((shown >> method & 1) != 0 && std::ranges::count(entry->methods, kMethodNames[method]) == 0) {
                entry->methods.emplace_back(kMethodNames[method]);
            }
        }
    }
    return usage;
}

}  // namespace ransack::columns
