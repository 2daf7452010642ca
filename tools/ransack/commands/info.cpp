#include <algorithm>
#include <array>
#include <cstdio>
#include <nlohmann/json.hpp>

#include "plugin/files/file_error.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/original/recipe.hpp"
#include "tools/ransack/block_io.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;
using Json = nlohmann::ordered_json;

// The rows' coded bytes add up to the file's size.
struct Report {
    Json facts;
    std::string headline;
    std::vector<ColumnInfo> rows;
    std::string appendix{};
};

void add_original(const OriginalFile& file, Report& report) {
    Json facts = {{"name", file.name}, {"bytes", file.bytes}, {"md5", Md5::hex(file.md5)}, {"modified", nullptr}};
    if (file.modified) facts["modified"] = file.modified->tv_sec;
    facts["libraries"] = Json::array();
    report.headline += "\noriginal file: " + (file.name.empty() ? "from a pipe" : printable(file.name)) + "; " +
                       grouped(file.bytes) + " bytes; MD5 " + Md5::hex(file.md5);
    for (const std::string& library : {file.zlib, file.libdeflate}) {
        if (library.empty()) continue;
        facts["libraries"].push_back(library);
        report.headline += "; needs " + printable(library);
    }
    report.facts["original"] = std::move(facts);
}

void add_contigs(const std::vector<ContigInfo>& contigs, Report& report) {
    Json facts = Json::array();
    for (const ContigInfo& contig : contigs) {
        facts.push_back({{"name", contig.name}, {"length", contig.length}, {"md5", contig.md5}, {"path", contig.path}});
        report.appendix += printable(contig.name) + '\t' + std::to_string(contig.length) + '\t' + contig.md5 + '\n';
    }
    report.facts["reference_contigs"] = std::move(facts);
    if (contigs.empty()) return;
    report.headline +=
        "\nstored against " + printable(contigs[0].path) + "; contigs needed: " + grouped(contigs.size());
    report.appendix.insert(0, "\ncontig\tlength\tMD5\n");
}

Report describe_archive(InputFile& in) {
    ArchiveReader reader(in);
    ArchiveInfo info = reader.info();
    std::ranges::stable_sort(info.columns, std::greater(), &ColumnInfo::coded_bytes);
    info.columns.push_back({"(header)", info.header_raw_bytes, info.header_coded_bytes, {}});
    info.columns.push_back({"(container)", 0, info.container_bytes, {}});
    Report report{{{"format", "rsk"},
                   {"version", info.version},
                   {"records", info.records},
                   {"slices", info.slices},
                   {"pages", reader.page_count()},
                   {"references", reader.reference_count()},
                   {"sorted", info.sorted}},
                  "archive, format " + std::to_string(info.version) + "; records: " + grouped(info.records) +
                      "; slices: " + grouped(info.slices) + "; pages: " + grouped(reader.page_count()) +
                      "; references: " + grouped(reader.reference_count()) +
                      (info.sorted ? "; sorted by coordinate" : "; not sorted by coordinate"),
                  std::move(info.columns)};
    add_contigs(reader.contigs(), report);
    if (const auto recipe = reader.attachment(kRecipeKind)) add_original(describe_original(*recipe), report);
    return report;
}

Report describe_blocks(InputFile& in) {
    ColumnInfo data{"(data)", 0, 0, {}};
    ColumnInfo framing{"(container)", 0, 0, {}};
    std::uint64_t blocks = 0;
    for (BlockReader reader = block_reader(in); reader.next(); ++blocks) {
        const BlockHeader& header = reader.header();
        data.raw_bytes += header.raw_size;
        data.coded_bytes += header.stored_size;
        framing.coded_bytes += header.block_size - header.stored_size;
        const auto method = find_method(header.method);
        if (method && std::ranges::count(data.methods, method->name) == 0) data.methods.emplace_back(method->name);
    }
    return {{{"format", "blocks"}, {"blocks", blocks}}, "CRAM blocks: " + grouped(blocks), {data, framing}};
}

ColumnInfo total_of(const Report& report) {
    ColumnInfo total{"total", 0, 0, {}};
    for (const ColumnInfo& row : report.rows) {
        total.raw_bytes += row.raw_bytes;
        total.coded_bytes += row.coded_bytes;
    }
    return total;
}

double ratio(std::uint64_t a, std::uint64_t b) { return b == 0 ? 0 : static_cast<double>(a) / static_cast<double>(b); }

std::string as_json(const std::string& path, const Report& report) {
    const ColumnInfo total = total_of(report);
    Json json = {{"file", path}};
    json.update(report.facts);
    json["raw_bytes"] = total.raw_bytes;
    json["coded_bytes"] = total.coded_bytes;
    for (const ColumnInfo& row : report.rows) {
        json["columns"].push_back({{"name", row.name},
                                   {"raw_bytes", row.raw_bytes},
                                   {"coded_bytes", row.coded_bytes},
                                   {"share", ratio(row.coded_bytes, total.coded_bytes)},
                                   {"methods", row.methods}});
    }
    return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

constexpr std::size_t kBarWidth = 20;

std::string table_line(const std::array<std::string, 7>& cells) {
    std::array<char, 256> fixed{};
    std::snprintf(fixed.data(), fixed.size(), "%-12s %15s %15s %8s %6s  %-20s  ", cells[0].c_str(), cells[1].c_str(),
                  cells[2].c_str(), cells[3].c_str(), cells[4].c_str(), cells[5].c_str());
    const std::string line = fixed.data() + cells[6];
    return line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
}

std::string table_row(const ColumnInfo& row, std::uint64_t file_bytes, bool with_bar) {
    const auto decimal = [](double value, const char* unit) {
        std::array<char, 32> text{};
        std::snprintf(text.data(), text.size(), "%.*f%s", value < 1000 ? 1 : 0, value, unit);
        return std::string(text.data());
    };
    std::string methods;
    for (const std::string& method : row.methods) methods += (methods.empty() ? "" : ", ") + method;
    const double share = ratio(row.coded_bytes, file_bytes);
    const bool has_ratio = row.raw_bytes > 0 && row.coded_bytes > 0;
    return table_line({printable(row.name), grouped(row.raw_bytes), grouped(row.coded_bytes),
                       has_ratio ? decimal(ratio(row.raw_bytes, row.coded_bytes), "x") : "-", decimal(100 * share, "%"),
                       with_bar ? bar(share, kBarWidth) : "", methods});
}

std::string as_table(const std::string& name, const Report& report) {
    const ColumnInfo total = total_of(report);
    std::string text = printable(name) + ": " + report.headline + "\n\n";
    text += table_line({"column", "raw bytes", "coded bytes", "ratio", "share", "", "method"});
    for (const ColumnInfo& row : report.rows) text += table_row(row, total.coded_bytes, true);
    return text + table_row(total, total.coded_bytes, false) + report.appendix;
}

int run(const Arguments& arguments) {
    InputFile in(arguments.operands[0]);
    require_format(in, {Format::archive, Format::blocks}, "a Ransack archive or a file of blocks");
    const Report report = about(in.name(), [&] {
        Progress progress(arguments, "reading");
        progress.follow(in);
        return in.detected().format == Format::archive ? describe_archive(in) : describe_blocks(in);
    });
    print(arguments.json ? as_json(shown_name(in.path()), report) : as_table(in.name(), report));
    return kExitDone;
}

}  // namespace

Command info_command() {
    return {
        "info",
        "show what each column of an archive costs",
        {"IN"},
        {"Shows each column of an archive, largest first: its bytes in the uncompressed BAM, its bytes in the archive, "
         "its share of the file and the methods that coded it. After compress --keep-checksum, also shows the original "
         "file's name, size and MD5, and after --against, each contig that the archive needs. IN may also be a file of "
         "blocks from encode or split."},
        {{0, "json", &Arguments::json, "", "print JSON"}, threads_option(), quiet_option()},
        {{"See where the bytes go", "ransack info sample.rsk"},
         {"The same for a script", "ransack info --json sample.rsk"}},
        run,
    };
}

}  // namespace ransack::cli
