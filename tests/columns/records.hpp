// Builds BAM records field by field, with no checks, so that tests can make them lie.
#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <vector>

#include "ransack/bytes.hpp"

namespace ransack::test {

// The same numbers on every machine, which the standard's distributions do not promise.
class Dice {
public:
    explicit Dice(std::uint64_t seed) : engine_(seed) {}

    std::uint32_t below(std::uint64_t limit) { return static_cast<std::uint32_t>(engine_() % limit); }
    std::uint32_t any() { return static_cast<std::uint32_t>(engine_()); }
    bool one_in(std::uint32_t odds) { return below(odds) == 0; }

    // Small numbers are the likelier.
    std::uint32_t skewed(std::uint32_t limit) { return below(1 + below(1 + below(limit))); }

    std::string letters(std::size_t count, const std::string& alphabet = "ACGT");

private:
    std::mt19937_64 engine_;
};

struct Alignment {
    std::string name = "*";
    std::uint32_t flag = 4;
    std::int32_t ref = -1;
    std::int32_t pos = -1;
    std::uint32_t mapq = 0;
    std::vector<std::uint32_t> cigar;
    std::int32_t mate_ref = -1;
    std::int32_t mate_pos = -1;
    std::int32_t size = 0;
    std::string bases;
    std::string qualities;  // as BAM holds them; 0xff if short
    std::string tags;
    int bin = -1;  // the right one if negative
    std::uint8_t pad = 0;

    void op(std::uint32_t length, char letter);
    [[nodiscard]] std::int32_t end() const;
    [[nodiscard]] std::string cigar_text() const;

    // With no type, the smallest that htslib would choose.
    void number(const char* key, std::int64_t value, char type = 0);
    void text(const char* key, const std::string& value, char type = 'Z');
    void array(const char* key, char subtype, const std::vector<std::uint32_t>& elements);
};

Bytes bam_bytes(const std::vector<Alignment>& alignments);
std::string reverse_complement(const std::string& bases);

}  // namespace ransack::test
