// Seeded records of each kind that the column models know. They use references 0 to 2.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "columns/records.hpp"

namespace ransack::test {

// Sorted pairs of short reads, some spliced, with the tags of an aligner, of fixmate and of recalibration.
std::vector<Alignment> sorted_pairs(std::size_t pairs, std::uint64_t seed);

// Pairs in name order, with cell barcodes, integers as htsjdk writes them, and numbers of every form.
std::vector<Alignment> barcoded_by_name(std::size_t pairs, std::uint64_t seed);

// Long reads with = and X, half of them unaligned, with kinetics, base modifications and arrays.
std::vector<Alignment> long_reads(std::size_t count, std::uint64_t seed);

// Pairs in which each field and tag follows from one piece of side information, with the rarer kinds of record.
std::vector<Alignment> correlated_pairs(std::size_t pairs, std::uint64_t seed);

// Unaligned reads whose qualities, per-base tags and ML each follow from particular bases or from history.
std::vector<Alignment> correlated_bases(std::size_t count, std::uint64_t seed);

// Sound records spoiled at random: MD, NM, MC and mate fields lie, CIGARs do not fit, and tags are malformed.
std::vector<Alignment> lying_records(std::size_t pairs, std::uint64_t seed);

}  // namespace ransack::test
