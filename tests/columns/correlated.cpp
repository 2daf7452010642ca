// Data in which side information pays, so that the encoder uses every hint and plane.
#include <algorithm>
#include <array>

#include "columns/simulate.hpp"

namespace ransack::test {
namespace {

using std::to_string;

// The shape decides the lengths around an insertion, where the read differs from the genome, and what it becomes there.
std::uint32_t align(Dice& dice, const std::string& genome, Alignment& read, std::uint32_t shape) {
    const std::uint32_t mismatches = dice.below(3);
    read.bases = genome.substr(read.pos % 1000, 30);
    for (std::uint32_t n = 0; n < mismatches; ++n) {
        char& base = read.bases[8 * n + ((read.flag & 16) != 0 ? 5 : 1)];
        base = base == 'A' ? 'G' : base == 'G' ? 'A' : base == 'C' ? 'T' : 'C';
    }
    if (shape == 1) read.op(7, 'H');
    read.op(30, 'M');
    if (shape >= 2) {
        read.op(shape, shape == 2 ? 'S' : 'I');
        read.bases.append(shape, 'A');
    }
    if (shape == 3) read.op(20000U << 3 * dice.below(4), 'N');
    return mismatches;
}

void add_hinted_tags(Dice& dice, Alignment& read, std::uint32_t shape, std::uint32_t mismatches) {
    const bool extra = dice.one_in(2);
    const std::uint32_t grade =
        read.name.ends_with(":0") ? 1 : dice.below(4);  // the first record sets the order of columns
    read.number("h0", (read.flag & 16) / 16 + (read.flag & 0x400) / 0x200 + 'a', 'A');
    read.number("h2", read.mapq % 7 + 'a', 'A');
    read.number("h3", shape + 'a', 'A');
    read.number("h4", mismatches + 'a', 'A');
    read.number("h5", extra ? 'y' : 'n', 'A');
    if (grade != 0) read.number("gr", grade);
    read.number("h7", grade + 'a', 'A');
    if (extra) read.text("ex", "");
    const std::uint32_t wide = 70000 * (dice.one_in(8) ? dice.below(1500) : 97 * dice.below(15));
    read.number("sp", wide);
    read.number("cp", wide + 1);
    read.number("ty", 100 * grade * grade, grade < 2 ? 'i' : 'S');
}

std::string list_of_ones(std::size_t count) {
    std::string list;
    for (std::size_t n = 0; n < count; ++n) list += ",1";
    return list;
}

// Four codes on the same bases, each given the one before; a numbered code; and lists with nothing in them.
void add_modifications(Dice& dice, Alignment& read) {
    std::string skips;
    std::vector<std::uint32_t> odds;
    for (int site = 0; site < 40; ++site) {
        const std::uint32_t skip = dice.below(4);
        skips.append(",").append(to_string(skip));
        for (std::uint32_t code = 0; code < 4; ++code) odds.push_back(60 * skip + code);
    }
    odds.resize(odds.size() + 30, 200);
    read.text("MM", skips.insert(0, "T+abcd").append(";G+o;;N+76792").append(list_of_ones(30)).append(";"));
    read.array("ML", 'C', odds);
}

}  // namespace

std::vector<Alignment> correlated_pairs(std::size_t pairs, std::uint64_t seed) {
    Dice dice(seed);
    const std::string genome = dice.letters(1100);
    std::vector<Alignment> reads;
    for (std::size_t n = 0; n < pairs; ++n) {
        const std::uint32_t lane = dice.below(4);
        std::string name = "run/a#";
        name.append(to_string(lane)).append("|0").append(to_string(7 * lane)).append(":1:1:").append(to_string(n));
        for (const std::uint32_t side : {0x41U, 0x81U}) {
            Alignment& read = reads.emplace_back();
            read.name = name;
            read.flag = side | 16 * dice.below(2) | 0x400 * dice.below(2);
            read.ref = 2;
            read.pos = static_cast<int>(16000 + dice.below(400));
            read.mapq = 10 * dice.below(4);
            const std::uint32_t shape = dice.below(4);
            const std::uint32_t mismatches = align(dice, genome, read, shape);
            if (dice.one_in(50)) {
                read.mate_ref = dice.one_in(2) ? read.ref : 0;
                read.mate_pos = read.pos;
                read.size = 9;
            }
            add_hinted_tags(dice, read, shape, mismatches);
        }
    }
    // Hundreds of different numbers, of which a few are common.
    std::vector<std::uint32_t> peaks(9000);
    for (std::uint32_t& peak : peaks) peak = 70000 * (dice.one_in(8) ? dice.below(700) : 400 + 40 * dice.below(6));
    reads.back().array("pk", 'I', peaks);
    reads.back().pos = (1 << 26) - 5;
    return reads;
}

std::vector<Alignment> correlated_bases(std::size_t count, std::uint64_t seed) {
    constexpr std::size_t kLength = 400;
    Dice dice(seed);
    const std::string by_cycle = dice.letters(256);
    std::vector<Alignment> reads(count);
    for (Alignment& read : reads) {
        read.flag = 4 | 0x80 * dice.below(2);
        read.bases = dice.letters(kLength);
        const auto code = [&](std::size_t at) -> std::uint32_t { return at < kLength ? read.bases[at] / 2 % 4 : 0; };
        std::array<std::vector<std::uint32_t>, 6> arrays;
        std::string insertions;
        std::string deletions;
        std::uint32_t quality = 20;
        for (std::size_t at = 0; at < kLength; ++at) {
            quality = (7 * quality + 3 + (dice.one_in(300) ? dice.below(41) : 0)) % 41;
            read.qualities += static_cast<char>(quality);
            arrays[0].push_back(code(at - 6) + 4 * code(at - 3));
            arrays[1].push_back(code(at + 2) + 4 * code(at + 5));
            arrays[2].push_back(code(at - 2) + 4 * code(at + 1));
            arrays[3].push_back(code(at) * (read.flag / 0x80 + 1));
            arrays[4].push_back(code(at - 1) + 4 * code(at - 4));
            arrays[5].push_back(by_cycle[std::min<std::size_t>(at, 255)]);
            deletions += "FGH"[dice.skewed(3)];
            insertions += static_cast<char>(deletions.back() + 3);
        }
        if (dice.one_in(10)) read.qualities.clear();
        for (std::size_t n = 0; n < arrays.size(); ++n) {
            read.array(std::array{"pa", "pb", "pc", "pd", "pe", "pf"}[n], 'C',
                       dice.one_in(40) ? std::vector<std::uint32_t>(3) : arrays[n]);
        }
        read.text("BD", deletions);
        read.text("BI", insertions);
        add_modifications(dice, read);
    }
    return reads;
}

}  // namespace ransack::test
