// One sequence in a file of text.
#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "reference/fasta/text_file.hpp"
#include "reference/md5.hpp"

namespace ransack::reference {

// SAM's rule: any other byte is no part of a sequence.
inline bool is_letter(std::uint8_t byte) { return byte > ' ' && byte <= '~'; }

// Lines of one length, as in a .fai file. The last may be shorter.
struct Lines {
    std::uint64_t offset = 0;  // of their first base in the file
    std::uint64_t bases = 0;   // in each
    std::uint64_t bytes = 0;   // from the start of one to that of the next
    std::uint64_t first = 0;   // the number of their first base in the sequence

    [[nodiscard]] std::uint64_t offset_of(std::uint64_t base) const {
        return offset + (base - first) / bases * bytes + (base - first) % bases;
    }
};

// Some bases of a contig, which is named by its number in the BAM header, and where their codes are to go.
struct Piece {
    std::uint32_t contig;
    std::uint32_t start;
    std::uint32_t length;
    std::uint8_t* codes;
};

// Several threads may use one at once.
class Sequence {
public:
    // `file` must outlive it. Most sequences have one run of lines.
    Sequence(const TextFile& file, std::uint64_t length, std::vector<Lines> runs)
        : file_(file), length_(length), runs_(std::move(runs)) {}

    [[nodiscard]] std::uint64_t length() const { return length_; }
    [[nodiscard]] std::span<const Lines> runs() const { return runs_; }

    // Gives each piece BAM's codes, with N for any letter that has none. The pieces are in order, do not overlap, and
    // lie within the sequence. Returns false if the file no longer has its lines where they were.
    [[nodiscard]] bool read(std::span<const Piece> pieces) const;

    // As in the M5 field of an @SQ line, or nothing if read() would fail. It is computed once.
    [[nodiscard]] std::optional<Digest> md5() const;

    // Computes it now, unless another thread is doing so.
    void start_md5() const;

private:
    bool letters(std::uint64_t from, std::uint64_t to, Buffer& text, Buffer& out) const;
    void hash() const;

    const TextFile& file_;
    const std::uint64_t length_;
    const std::vector<Lines> runs_;
    mutable std::mutex hashing_;
    mutable std::optional<Digest> md5_;
};

// Calls visit(pieces) for the pieces of each contig in turn.
template <class Visit>
void each_contig(std::span<const Piece> pieces, Visit visit) {
    while (!pieces.empty()) {
        std::size_t count = 1;
        while (count < pieces.size() && pieces[count].contig == pieces[0].contig) ++count;
        visit(pieces.first(count));
        pieces = pieces.subspan(count);
    }
}

}  // namespace ransack::reference
