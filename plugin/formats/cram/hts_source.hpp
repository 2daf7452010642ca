// Reads through htslib, and gives an uncompressed BAM stream.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "plugin/files/hts_file.hpp"
#include "plugin/files/sources.hpp"
#include "plugin/formats/index_file.hpp"
#include "plugin/formats/input_file.hpp"
#include "ransack/archive.hpp"

namespace ransack::alignment {

class HtsSource final : public PieceSource {
public:
    // By index, the file must be able to seek, and its position is left alone.
    enum class Access { whole_cram, by_index };

    // `reference` may be empty.
    HtsSource(InputFile& file, Access access, const std::string& reference, unsigned threads);

    // A .bai, .csi or .crai. If it does not fit the file, returns false, and the source is of no more use.
    bool load_index(const std::string& path);

    // With an index, once the header is read and before any record is: keeps to these regions, one after another.
    void select(const std::vector<Region>& regions);

    // The same, but each record comes once. The regions are as in a Bed, and there is at least one.
    void select_merged(const std::vector<Region>& regions);

private:
    bool next_piece(ByteView& piece) override;
    void append_header();
    void forget_remote_references();
    bool read_record();
    void append_record();
    void check_end() const;
    [[nodiscard]] std::optional<std::string> missing_sequence(const HtsLog& log) const;
    [[noreturn]] void fail_record(const HtsLog& log) const;

    const InputFile& input_;
    std::string reference_;
    std::unique_ptr<Source> checked_;
    HtsFile file_;
    HtsHeader header_;
    HtsRecord record_;
    HtsIndex index_;
    HtsIterator iterator_;
    std::vector<Region> regions_;  // those still to start, last first
    Buffer piece_;
    std::uint64_t records_ = 0;
    bool started_ = false;
    bool ended_ = false;
};

}  // namespace ransack::alignment
