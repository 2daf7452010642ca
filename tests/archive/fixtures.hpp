// Makes BAM streams and archives of them, and takes archives apart, for the container's tests.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

#include "archive/frames/frame.hpp"
#include "ransack/archive.hpp"

namespace ransack::test {

struct Contig {
    std::string field;  // as the binary list holds it, normally with a zero byte at the end
    std::uint32_t length = 0;
};

Bytes bam_header(const std::string& text, const std::vector<Contig>& contigs);

// References "c0", "c1" and so on, with their @SQ lines.
Bytes plain_header(int references);

struct Read {
    std::int32_t reference = 0;
    std::int32_t position = 0;
    std::uint32_t bases = 20;
    std::uint32_t intron = 0;
    bool unmapped = false;

    [[nodiscard]] std::int64_t end() const { return std::int64_t{position} + (unmapped ? 1 : bases + intron); }
};

// `serial` makes its name, bases and qualities.
Bytes bam_record(const Read& read, std::size_t serial);
Bytes bam_records(const std::vector<Read>& reads);

// By coordinate over `references`, a few of them spliced far or unmapped, and the last twentieth unplaced.
std::vector<Read> sorted_reads(std::size_t count, int references, unsigned seed);

// The header and the records.
Bytes stream_of(const std::vector<Read>& reads, int references = 3);

// The records that overlap any of the regions, each once.
Bytes overlapping(const std::vector<Read>& reads, const std::vector<Region>& regions);

Bytes join(const std::vector<Bytes>& parts);
Bytes compress(ByteView stream, const WriteOptions& options = {}, const WriteExtras& extras = {});
Bytes drain(Cursor cursor);

// The header and the selected records.
Bytes decompress(Source& source, const ReadOptions& options = {});

struct Salvaged {
    Bytes header;
    Bytes records;
    std::string losses;  // a line each
};

Salvaged salvage(Source& source, unsigned threads = 1);

// Can only seek, and counts what is read.
struct CountingSource final : Source {
    explicit CountingSource(ByteView bytes) : memory(bytes) {}

    std::size_t read(MutableBytes) override { throw std::logic_error("a query must seek"); }
    [[nodiscard]] std::optional<std::uint64_t> size() const override { return memory.size(); }
    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override {
        bytes_read += into.size();
        return memory.read_at(offset, into);
    }

    MemorySource memory;
    mutable std::atomic<std::size_t> bytes_read = 0;
};

// Cannot seek, and gives at most `piece` bytes a call.
class PipeSource final : public Source {
public:
    explicit PipeSource(ByteView bytes, std::size_t piece = 4096) : memory_(bytes), piece_(piece) {}

    std::size_t read(MutableBytes into) override { return memory_.read(into.first(std::min(into.size(), piece_))); }

private:
    MemorySource memory_;
    std::size_t piece_;
};

// Runs `check` on the bytes as a file and as a pipe.
void both_ways(ByteView bytes, const std::function<void(Source&)>& check);

std::vector<Bytes> split_frames(ByteView archive);

// Changes a frame's head, and makes its size, body checksum and seal agree with it, unless `change` sets them.
void forge(Bytes& frame, const std::function<void(archive::FrameHead&)>& change);

}  // namespace ransack::test
