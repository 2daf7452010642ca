// A simulated reference, and reads for storing against it.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "columns/records.hpp"

namespace ransack::test {

// Contigs c0 and c1 are long, and the others short. The FASTA is not quite what the reads come from: c0 has IUPAC codes
// and a passage of other bases, c1 is cut short and partly in lower case, and c2 is missing.
class Genome {
public:
    static constexpr std::uint32_t kContigs = 60;

    Genome();

    [[nodiscard]] std::string fasta() const;
    [[nodiscard]] Bytes header() const;

    // Sorted, on c0 to c2, with MD tags that were made against the FASTA, but for a few.
    [[nodiscard]] std::vector<Alignment> sorted_reads(std::size_t count) const;

    // In no order, on the short contigs, without errors, and with MD tags that were made against another build.
    [[nodiscard]] std::vector<Alignment> scattered_reads(std::size_t count) const;

private:
    Alignment read_at(Dice& dice, std::uint32_t contig, const std::string& claimed, bool errs) const;

    std::vector<std::string> reference_;
    std::vector<std::string> donor_;
};

}  // namespace ransack::test
