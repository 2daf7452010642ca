// Builds the index of a BAM file while the file is written.
#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <string>

#include "plugin/files/hts_file.hpp"
#include "plugin/formats/bam/header.hpp"

namespace ransack::alignment {

// Throws invalid_argument for the record of this number, from 1.
[[noreturn]] void refuse_unsorted(std::uint64_t record);

// Records and blocks each come in the file's order, and a block comes after the records that end in it.
class IndexBuilder {
public:
    explicit IndexBuilder(const Header& header);

    // ".bai", or ".csi" if a reference is too long for that.
    [[nodiscard]] std::string extension() const { return format_ == HTS_FMT_BAI ? ".bai" : ".csi"; }

    void add_records(ByteView records);

    // These throw invalid_argument at the first record that is out of order.
    void add_block(std::size_t data_bytes, std::size_t block_bytes);
    void add_blocks(ByteView whole_blocks);

    // After the file's last block.
    void write(Sink& out);

private:
    struct Entry {
        std::uint64_t stream_end;
        std::int64_t end;
        std::int32_t reference;
        std::int32_t position;
        bool mapped;
    };

    void place(std::uint64_t through, std::uint64_t block_offset);
    void push(const Entry& entry, std::uint64_t virtual_offset);

    int references_;
    int format_ = HTS_FMT_BAI;
    int levels_ = 5;
    std::unique_ptr<hts_idx_t, Releaser<hts_idx_destroy>> index_;  // made once the header's end is placed
    std::deque<Entry> unplaced_;                                   // the header, and then records
    std::uint64_t stream_bytes_;                                   // through the last record
    std::uint64_t data_bytes_ = 0;                                 // in the blocks so far
    std::uint64_t file_bytes_ = 0;
    std::uint64_t data_end_ = 0;  // in the file, of the last block that is not empty
    std::uint64_t records_ = 0;
};

}  // namespace ransack::alignment
