// Seeded records of the instruments and protocols that have models of their own. They use reference 0.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "columns/records.hpp"

namespace ransack::test {

// Pairs in aligner order. Each read has a secondary alignment, and a supplementary one that is hard-clipped.
std::vector<Alignment> multimapped_pairs(std::size_t pairs, std::uint64_t seed);

// Reads of 40 bases from two lanes, whose QUAL is OQ plus terms for the cycle and the bases, in these parts of one.
std::vector<Alignment> recalibrated_reads(std::size_t count, unsigned parts, std::uint64_t seed);

// Reads of 41 bases, tile by tile, with bad cycles that differ between tiles, and that many values of quality.
std::vector<Alignment> tiled_reads(std::size_t count, unsigned values, std::uint64_t seed);

// Unaligned reads of 100 bases: two of eight barcodes in a fixed frame, with errors at favourite places.
std::vector<Alignment> amplicons(std::size_t count, std::uint64_t seed);

// Reads of 100 bases from both converted strands, at a depth of about 10, with MD and XM.
std::vector<Alignment> bisulfite_reads(std::size_t count, std::uint64_t seed);

// Reads of 200 bases whose QUAL, tp and t0 mirror in each homopolymer, and whose bi repeats the name's end.
std::vector<Alignment> ultima_reads(std::size_t count, std::uint64_t seed);

// Reads of 200 bases with signals of this unit, in FZ.
std::vector<Alignment> ion_torrent_reads(std::size_t count, unsigned unit, std::uint64_t seed);

// Reads of 500 bases with mv, in which the base decides how long it stays.
std::vector<Alignment> reads_with_moves(std::size_t count, std::uint64_t seed);

// Sorted reads with TX and OA.
std::vector<Alignment> reads_with_hits(std::size_t count, std::uint64_t seed);

// Reads in two parts, each with the other in SA, as several aligners print it.
std::vector<Alignment> split_reads(std::size_t count, std::uint64_t seed);

// Reads of 41 bases, with that many values of quality. Each quality follows from one cause, but for one in ten.
inline constexpr unsigned kCausesOfQuality = 6;
std::vector<Alignment> binned_reads(std::size_t count, unsigned values, unsigned cause, std::uint64_t seed);

// Changes one record in `odds`: a byte of its tags, qualities or bases, its strand, or its length.
std::vector<Alignment> spoilt(std::vector<Alignment> reads, std::uint32_t odds, std::uint64_t seed);

}  // namespace ransack::test
