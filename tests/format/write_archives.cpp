// Writes archives of simulated records that between them use every part of the format, and streams.tsv, which gives the
// length and CRC-32 of the BAM stream of each. Those named against-* need reference.fa, which it writes too.
//
//   write-archives FOLDER
#include <zlib.h>

#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>

#include "archive/fixtures.hpp"
#include "columns/genome.hpp"
#include "columns/protocols.hpp"
#include "columns/simulate.hpp"

namespace {

using namespace ransack;
using namespace ransack::test;

constexpr const char* kFasta = "reference.fa";

struct Sample {
    std::string name;
    std::vector<Alignment> reads;
    std::size_t page_bytes = 0;
    std::size_t slice_bytes = 0;
    bool attachment = false;
    bool against = false;
    bool large_fasta = false;  // so that the archive says where in it the contigs are
    Bytes header = plain_header(3);
};

// More text that only zstd shrinks than the pages of a slice may pool.
std::vector<Alignment> repeated_passages() {
    Dice dice(8);
    const std::string book = dice.letters(3000, "abcdefghijklmnopqrstuvwxyz");
    std::vector<Alignment> reads(130);
    for (Alignment& read : reads) read.text("CO", book.substr(dice.below(400), 2200 + dice.below(400)));
    return reads;
}

// Every name is on both pages, so the dictionary has them all, and codes their parts as whole lists.
std::vector<Alignment> distant_mates() {
    constexpr std::size_t kPairs = 5000;
    Dice dice(23);
    std::vector<std::uint32_t> wells(400);
    for (std::uint32_t& well : wells) well = dice.below(900'000'000);
    std::vector<Alignment> reads(2 * kPairs);
    std::string barcode;
    std::uint32_t molecule = 0;
    std::uint32_t place = 500'000'000;
    for (std::size_t n = 0; n < kPairs; ++n) {
        if (n == 0 || dice.one_in(8)) barcode = dice.letters(16);
        if (n == 0 || dice.one_in(4)) molecule = dice.below(900'000'000);
        const std::uint32_t well = wells[dice.one_in(5) ? dice.below(wells.size()) : dice.below(20)];
        const std::uint32_t step = dice.below(1U << dice.below(20));
        place += dice.one_in(2) ? step : 0 - step;
        std::string name;
        for (const std::uint32_t number : {molecule, well, place}) {
            name += std::to_string(number) + ':';
        }
        reads[n].name = reads[kPairs + n].name = name + barcode;
        reads[n].number("XM", molecule, 'I');
    }
    return reads;
}

// A quality differs from the one before if the third last did, but for one in thirty.
std::vector<Alignment> rhythmic_qualities() {
    Dice dice(26);
    std::vector<Alignment> reads(320);
    std::uint32_t changes = 0;
    std::uint32_t quality = 0;
    for (Alignment& read : reads) {
        read.bases.assign(200, 'A');
        while (read.qualities.size() < read.bases.size()) {
            changes = changes << 1 | ((changes >> 2 & 1) ^ (dice.one_in(30) ? 1 : 0));
            if ((changes & 1) != 0) quality = (quality + 1 + dice.below(11)) % 12;
            read.qualities += static_cast<char>(quality);
        }
    }
    return reads;
}

// The digests of these two lanes agree in their lowest byte.
std::vector<Alignment> in_similar_lanes(std::vector<Alignment> reads) {
    for (std::size_t n = 0; n < reads.size(); ++n) {
        const bool first = reads[n].tags.starts_with("RGZfirst");
        reads[n].name = std::string(first ? "run:1" : "run:360") + ":1:1:" + std::to_string(n);
    }
    return reads;
}

// Sorted within each reference, but the references fall.
std::vector<Alignment> grouped_reads() {
    std::vector<Alignment> reads = reads_with_hits(30, 24);
    for (std::size_t n = 0; n < reads.size(); ++n) reads[n].ref = static_cast<std::int32_t>(2 - n / 10);
    return reads;
}

// A line of each code.
Bytes header_with_digests() {
    using namespace std::string_literals;
    return bam_header(
        "@SQ\tSN:c0\tLN:90000\tM5:0123456789abcdef0123456789abcdef\tSP:none\n@SQ\tLN:90000\tSN:c1\n"
        "\2 is how this line starts\n@SQ\tSN:c2\tLN:90000",
        {{"c0\0"s, 90000}, {"c1\0"s, 90000}, {"c2\0"s, 90000}});
}

std::vector<Sample> samples() {
    std::vector<Sample> all = {
        {"sorted-pairs", sorted_pairs(900, 1), 100'000},
        {"barcoded-by-name", barcoded_by_name(1200, 2), 200'000},
        {"long-reads", long_reads(10, 3), 80'000},
        {"correlated-pairs", correlated_pairs(2000, 4), 300'000},
        {"correlated-bases", correlated_bases(60, 5), 100'000},
        {"lying-records", lying_records(100, 7), 8'000, 40'000},
        {"a-record-a-page", lying_records(15, 9), 1, 0, true},
        {"one-page", barcoded_by_name(150, 6)},
        {"repeated-passages", repeated_passages(), 120'000},
        {.name = "against-sorted", .reads = Genome().sorted_reads(300), .page_bytes = 12'000, .against = true},
        {.name = "against-many-contigs",
         .reads = Genome().scattered_reads(500),
         .slice_bytes = 45'000,
         .against = true},
        {"multimapped", spoilt(multimapped_pairs(100, 10), 50, 1), 30'000},
        {"recalibrated", spoilt(recalibrated_reads(1500, 1, 11), 500, 2), 100'000},
        {"recalibrated-finely", recalibrated_reads(400, 4, 12), 30'000},
        {"tiled-in-pairs", tiled_reads(801, 8, 13), 40'000},
        {"tiled", tiled_reads(800, 16, 14), 40'000},
        {"amplicons", amplicons(601, 15)},
        {"bisulfite", spoilt(bisulfite_reads(200, 16), 20, 3), 25'000},
        {"ultima", spoilt(ultima_reads(120, 17), 40, 4), 40'000},
        {"ion-torrent", spoilt(ion_torrent_reads(30, 100, 18), 15, 5), 20'000},
        {"moves", spoilt(reads_with_moves(16, 19), 8, 6), 12'000},
        {"split-reads", spoilt(split_reads(120, 21), 20, 8), 12'000},
        {"hits", spoilt(reads_with_hits(200, 20), 20, 7), 12'000},
        {"no-records", {}},
        {.name = "unended-contig-name", .reads = {}, .header = bam_header("", {{"c0", 1}})},
        {.name = "grouped", .reads = grouped_reads(), .header = header_with_digests()},
        {.name = "against-large-fasta", .reads = Genome().sorted_reads(40), .against = true, .large_fasta = true},
        {"distant-mates", distant_mates(), 435'000},
        {"similar-lanes", in_similar_lanes(recalibrated_reads(1500, 1, 25))},
        {"rhythmic-qualities", rhythmic_qualities()},
        {"wide-lanes", correlated_bases(120, 5)},
    };
    for (unsigned cause = 0; cause < kCausesOfQuality; ++cause) {
        for (const unsigned values : {4, 6}) {
            const std::string name = "binned-" + std::to_string(values) + "-by-" + std::to_string(cause);
            all.push_back({name, binned_reads(cause == 2 ? 600 : 250, values, cause, 22), 15'000});
        }
    }
    return all;
}

void write(const std::filesystem::path& folder, const Sample& sample, std::ostream& list) {
    const Bytes stream = join({sample.against ? Genome().header() : sample.header, bam_bytes(sample.reads)});
    if (sample.large_fasta) std::ofstream(folder / kFasta, std::ios::app) << ">unused\n" << std::string(4 << 20, 'N');
    const std::string name = sample.name + std::string(".rsk");
    FileSink sink(folder / name);
    ArchiveWriter writer(
        sink, {.slice_bytes = sample.slice_bytes},
        {.page_bytes = sample.page_bytes, .against = sample.against ? folder / kFasta : "", .recorded_path = kFasta});
    writer.write(stream);
    if (sample.attachment) writer.attach('x', ByteView(stream).first(20));
    writer.finish();
    sink.commit();
    if (sample.large_fasta) std::ofstream(folder / kFasta) << Genome().fasta();
    list << name << '\t' << std::dec << stream.size() << '\t' << std::hex << crc32_z(0, stream.data(), stream.size())
         << '\n';
}

}  // namespace

int main(int argc, char** argv) try {
    if (argc != 2) throw std::invalid_argument("usage: write-archives FOLDER");
    const std::filesystem::path folder = argv[1];
    std::filesystem::create_directories(folder);
    std::ofstream(folder / kFasta) << Genome().fasta();
    std::ostringstream list;
    for (const Sample& sample : samples()) write(folder, sample, list);
    return std::ofstream(folder / "streams.tsv") << list.str() << std::flush ? 0 : 1;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
