#include "columns/genome.hpp"

#include <algorithm>
#include <utility>

#include "base/buffer.hpp"

namespace ransack::test {
namespace {

constexpr std::uint32_t kReadBases = 80;
constexpr std::uint32_t kIntron = 60;

std::string name_of(std::size_t contig) { return 'c' + std::to_string(contig); }

}  // namespace

Genome::Genome() {
    Dice dice(21);
    for (std::uint32_t contig = 0; contig < kContigs; ++contig) {
        std::string donor = reference_.emplace_back(dice.letters(contig < 2 ? 6000 : 300));
        for (std::size_t at = dice.below(50); at < donor.size(); at += 1 + dice.below(100))
            donor[at] = "ACGT"[dice.below(4)];
        donor_.push_back(donor);
    }
    reference_[0].replace(1000, 4, "RYNK");
    donor_[0].replace(3000, 500, dice.letters(500));
}

std::string Genome::fasta() const {
    std::string text;
    for (std::size_t contig = 0; contig < kContigs; ++contig) {
        if (contig == 2) continue;
        std::string bases = reference_[contig].substr(0, contig == 1 ? 5500 : std::string::npos);
        for (std::size_t at = 0; contig == 1 && at < 700; ++at) bases[at] |= 0x20;
        text.append(">").append(name_of(contig)).append(" simulated\n");
        for (std::size_t at = 0; at < bases.size(); at += 100) text.append(bases, at, 100).append("\n");
    }
    return text;
}

Bytes Genome::header() const {
    Buffer out;
    for (const std::uint32_t word : {0x014d4142U, 0U, kContigs}) out.put(word);
    for (std::size_t contig = 0; contig < kContigs; ++contig) {
        const std::string name = name_of(contig) + '\0';
        out.put<std::uint32_t>(name.size());
        for (const char letter : name) out.push(letter);
        out.put<std::uint32_t>(reference_[contig].size());
    }
    return {out.data(), out.data() + out.size()};
}

Alignment Genome::read_at(Dice& dice, std::uint32_t contig, const std::string& claimed, bool errs) const {
    const std::string& donor = donor_[contig];
    Alignment read;
    read.name = 'r' + std::to_string(dice.below(1000000));
    read.flag = dice.one_in(2) ? 16 : 0;
    read.ref = static_cast<std::int32_t>(contig);
    read.pos = static_cast<std::int32_t>(dice.below(donor.size() - kReadBases - kIntron));
    if (dice.one_in(10)) {
        read.op(5, 'S');
        read.bases = dice.letters(5);
    }
    std::string md;
    std::size_t run = 0;
    for (std::size_t at = read.pos; read.bases.size() < kReadBases; ++at) {
        if (read.bases.size() == 30 && dice.one_in(10)) {
            read.op(kIntron, 'N');
            at += kIntron;
        } else if (errs && read.bases.size() == 30 && dice.one_in(10)) {
            read.op(2, 'D');
            md.append(std::to_string(std::exchange(run, 0))).append("^").append(claimed, at, 2);
            at += 2;
        }
        read.op(1, 'M');
        read.bases += errs && dice.one_in(200) ? "ACGTN"[dice.below(5)] : donor[at];
        if (read.bases.back() == claimed[at]) {
            ++run;
        } else {
            md.append(std::to_string(std::exchange(run, 0))).append(claimed, at, 1);
        }
    }
    read.qualities = dice.letters(kReadBases, "%%%%%%%\v");
    read.text("MD", md + std::to_string(run));
    return read;
}

std::vector<Alignment> Genome::sorted_reads(std::size_t count) const {
    Dice dice(22);
    std::vector<Alignment> reads;
    while (reads.size() < count) {
        const std::uint32_t contig = dice.one_in(30) ? 2 : dice.below(2);
        reads.push_back(read_at(dice, contig, dice.one_in(40) ? donor_[contig] : reference_[contig], true));
    }
    std::ranges::stable_sort(reads, {}, [](const Alignment& read) { return std::pair(read.ref, read.pos); });
    return reads;
}

std::vector<Alignment> Genome::scattered_reads(std::size_t count) const {
    Dice dice(23);
    std::vector<Alignment> reads;
    while (reads.size() < count) {
        const std::uint32_t contig = 2 + dice.below(kContigs - 2);
        reads.push_back(read_at(dice, contig, donor_[contig], false));
    }
    return reads;
}

}  // namespace ransack::test
