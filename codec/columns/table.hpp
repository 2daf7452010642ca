// The one list of the columns: what each is called, and what writes and reads it.
#pragma once

#include <cstdint>

#include "columns/directory.hpp"
#include "columns/reads.hpp"

namespace ransack::columns {

struct ColumnKind {
    const char* name;  // in `ransack info`, which adds up columns of the same name
    void (*put)(Writer&, Reads&);
    void (*get)(Reader&, Reads&);
    std::uint64_t (*raw_bytes)(const Reads&);  // what it stands for in the records
    std::uint8_t models = 1;
    bool starts_group = false;  // so that a reader who wants it need not decode the column before
};

// A tag's column has no functions here, as those need its number.
const ColumnKind& kind_of(ColumnId id);

}  // namespace ransack::columns
