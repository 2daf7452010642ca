// The fixed columns' models. Each put_ writes one column of `reads` and fills what is derived from it; each get_ fills
// both from what put_ wrote. docs/format-columns.md describes them.
#pragma once

#include "columns/reads.hpp"
#include "columns/values/io.hpp"
#include "columns/values/numbers.hpp"

namespace ransack::columns {

// names.cpp
void put_links(Writer& writer, Reads& reads);
void get_links(Reader& reader, Reads& reads);
void put_names(Writer& writer, Reads& reads);
void get_names(Reader& reader, Reads& reads);

// flags.cpp
void put_flags(Writer& writer, Reads& reads);
void get_flags(Reader& reader, Reads& reads);
void put_mapqs(Writer& writer, Reads& reads);
void get_mapqs(Reader& reader, Reads& reads);

// positions.cpp
void put_refs(Writer& writer, Reads& reads);
void get_refs(Reader& reader, Reads& reads);
void put_positions(Writer& writer, Reads& reads);
void get_positions(Reader& reader, Reads& reads);
void put_bins(Writer& writer, Reads& reads);
void get_bins(Reader& reader, Reads& reads);

// cigars.cpp
void put_lengths(Writer& writer, Reads& reads);
void get_lengths(Reader& reader, Reads& reads);
void put_cigars(Writer& writer, Reads& reads);
void get_cigars(Reader& reader, Reads& reads);

// mates.cpp
void put_mates(Writer& writer, Reads& reads);
void get_mates(Reader& reader, Reads& reads);

// bases.cpp
void put_bases(Writer& writer, Reads& reads);
void get_bases(Reader& reader, Reads& reads);

// md_reference.cpp
void put_md_reference(Writer& writer, Reads& reads);
void get_md_reference(Reader& reader, Reads& reads);

// qualities.cpp
void put_qualities(Writer& writer, Reads& reads);
void get_qualities(Reader& reader, Reads& reads);

// The records that are the first of their name, and the others.
struct LinkSplit {
    explicit LinkSplit(Reads& reads);

    NumberView heads;
    NumberView followers;
};

// A number for each of `records`, or for every record, with the hints as planes. Results are in `arena`.
inline void put_hinted(Writer& writer, Reads& reads, NumberView records, NumberView numbers) {
    RecordPlanes planes(reads, records);
    put_numbers(writer, numbers, reads.cuts(records), &planes);
}

inline void put_hinted(Writer& writer, Reads& reads, NumberView numbers) {
    RecordPlanes planes(reads);
    put_numbers(writer, numbers, reads.pages, &planes);
}

inline Numbers get_hinted(Reader& reader, Reads& reads, Arena& arena, NumberView records) {
    RecordPlanes planes(reads, records);
    return get_numbers(reader, arena, records.size(), &planes);
}

inline Numbers get_hinted(Reader& reader, Reads& reads, Arena& arena) {
    RecordPlanes planes(reads);
    return get_numbers(reader, arena, reads.count, &planes);
}

// to[indices[i]] = values[i] for each i.
inline void scatter(NumberView values, NumberView indices, Numbers to) {
    for (std::size_t i = 0; i < indices.size(); ++i) to[indices[i]] = values[i];
}

// value(indices[i]) for each i.
template <class Value>
Numbers gather(Arena& arena, NumberView indices, Value value) {
    const Numbers values = arena.array<std::uint32_t>(indices.size());
    for (std::size_t i = 0; i < indices.size(); ++i) values[i] = value(indices[i]);
    return values;
}

}  // namespace ransack::columns
