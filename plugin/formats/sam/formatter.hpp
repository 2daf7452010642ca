// Raw BAM records to SAM text, spelt as samtools spells it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/buffer.hpp"
#include "plugin/formats/bam/header.hpp"
#include "plugin/formats/sam/lines.hpp"
#include "ransack/fields.hpp"

namespace ransack::alignment {

// A column of a table: a mandatory field, all the tags as SAM writes them, or one tag's bare value.
struct TableColumn {
    SamColumn column = kTags;
    std::string tag;  // two characters, or none
};

// What an archive must decode for these columns.
Selection selection_for(const std::vector<TableColumn>& columns);

// Each appends a line for each of `records`, which are whole and well formed. A record that text cannot show, such as
// one with a malformed tag, is an error that gives its name.
void format_sam(const Header& header, ByteView records, Buffer& out);
void format_table(const Header& header, const std::vector<TableColumn>& columns, ByteView records, Buffer& out);

// As a table of one column, except that a record without tags has an empty line for them.
void format_column(const Header& header, SamColumn column, ByteView records, Buffer& out);

}  // namespace ransack::alignment
