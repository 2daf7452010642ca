#include <algorithm>
#include <cctype>

#include "plugin/files/text.hpp"
#include "plugin/formats/sam/formatter.hpp"
#include "tools/ransack/console.hpp"
#include "tools/ransack/usage/options.hpp"

namespace ransack::cli {
namespace {

using namespace alignment;

TableColumn parse_column(std::string_view name) {
    name.remove_prefix(std::min(name.size(), name.find_first_not_of(' ')));
    name = name.substr(0, name.find_last_not_of(' ') + 1);
    const auto same_letter = [](unsigned char typed, char known) { return std::toupper(typed) == known; };
    for (std::size_t column = 0; column < kSamColumnNames.size(); ++column) {
        if (std::ranges::equal(name, kSamColumnNames[column], same_letter)) return {static_cast<SamColumn>(column), ""};
    }
    const ByteView tag = as_bytes(name);
    if (tag.size() == 2 && std::isalpha(tag[0]) != 0 && std::isalnum(tag[1]) != 0) return {kTags, std::string(name)};
    std::string known;
    for (const std::string_view column : kSamColumnNames) known.append(column).append(", ");
    throw UsageError("there is no column " + in_quotes(name) + ": choose from " + known + "and tags such as NM");
}

std::vector<TableColumn> parse_columns(std::string_view list) {
    if (list.empty()) throw UsageError("-c is missing: name the columns, as in -c QNAME,POS,NM");
    std::vector<TableColumn> columns;
    while (!list.empty()) columns.push_back(parse_column(take_until(list, ',')));
    return columns;
}

std::string header_row(const std::vector<TableColumn>& columns) {
    std::string row;
    for (const TableColumn& column : columns) {
        row.append(column.tag.empty() ? kSamColumnNames[column.column] : column.tag);
        row += &column == &columns.back() ? '\n' : '\t';
    }
    return row;
}

int run(const Arguments& arguments) {
    const std::vector<TableColumn> columns = parse_columns(arguments.columns);
    InputFile in(arguments.operands[0]);
    OutputFile out(output_path(arguments), output_options(arguments, false));
    Progress progress(arguments, "reading", &out);
    progress.follow(in, arguments.operands.size() == 1 && arguments.bed.empty());
    InputOptions input = input_options(arguments, in);
    input.needs_header_text = false;
    AlignmentReader reader(in, input, regions(arguments));
    warn(arguments, reader.warning());

    if (arguments.header) out.write(as_bytes(header_row(columns)));
    ReadOptions options =
        formatted_by([&](ByteView records, Buffer& text) { format_table(reader.header(), columns, records, text); });
    options.selection = selection_for(columns);
    reader.read(options, [&](const Batch& batch) { out.write(batch.output); });
    out.commit();
    return kExitDone;
}

}  // namespace

Command columns_command() {
    return {
        "columns",
        "print chosen SAM columns and tags as TSV",
        {"IN", "[REGION...]"},
        {"Prints chosen columns of SAM, BAM, CRAM or an archive as tab-separated text, a line a record. From an "
         "archive it decodes only what those columns need. Regions are as for decompress.",
         "The columns are QNAME, FLAG, RNAME, POS, MAPQ, CIGAR, RNEXT, PNEXT, TLEN, SEQ, QUAL and TAGS (all the tags), "
         "in any letter case. A name of two characters, such as NM, is a tag, and its case matters: its bare value is "
         "printed, or * where a record lacks it."},
        {{'c', "columns", &Arguments::columns, "LIST", "the columns, separated by commas (required)"},
         {'H', "header", &Arguments::header, "", "start with a row of column names"},
         bed_option(),
         output_option(),
         reference_option(),
         force_option(),
         threads_option(),
         quiet_option()},
        {{"Names, positions and edit distances in a region",
          "ransack columns --header -c QNAME,POS,NM sample.rsk chr1"},
         {"Count each mapping quality", "ransack columns -c mapq sample.bam | sort -n | uniq -c"}},
        run,
    };
}

}  // namespace ransack::cli
