// Makes a CSI index from the archive's. A chunk is one reference's records in one slice.
//
// A chunk goes in the smallest bin that holds it, which for a slice is often a wide one. What keeps a query from
// reading the chunks of wide bins is the offset that each bin carries, of the first record to reach it. htslib takes it
// from the nearest bin to the left or above, so bins without chunks are added wherever that offset steps.
#include <algorithm>
#include <bit>
#include <map>

#include "archive/frame_reader.hpp"
#include "base/fail.hpp"
#include "plugin/hfile/stream.hpp"
#include "plugin/view/layout.hpp"

namespace ransack::hfile {
namespace {

struct Chunk {
    std::int64_t begin = 0;  // bounds on its records' positions
    std::int64_t end = 0;
    std::int64_t reach = 0;  // the greatest end of this and the chunks before
    std::uint64_t first_offset = 0;
    std::uint64_t end_offset = 0;
};

// Level 0 is one bin, and each level below has bins an eighth as wide.
class Geometry {
public:
    // A query within a leaf of a slice's end decodes that slice too, so narrow leaves are better. But each halving
    // doubles htslib's search for a whole reference, which counts when references far outnumber slices. Its arithmetic
    // overflows with more than six levels, or with leaves much wider than its own.
    explicit Geometry(archive::Index& index) {
        constexpr int kUsualShift = 14;
        constexpr int kLeastShift = 10;
        constexpr int kMostDepth = 6;
        const std::size_t slices = index.slices().size();
        const int crowding =
            slices < 2 ? kUsualShift : bits(static_cast<std::int64_t>(index.tallies().size() / (4 * slices)));
        const int top = std::min(bits(index.reach()), kUsualShift + 3 * kMostDepth);
        shift_ = std::max(std::min(kLeastShift + crowding, kUsualShift), top - 3 * kMostDepth);
        depth_ = std::max(1, (top - shift_ + 2) / 3);
    }

    [[nodiscard]] int shift() const { return shift_; }
    [[nodiscard]] int depth() const { return depth_; }
    [[nodiscard]] std::int64_t width(int level) const { return std::int64_t{1} << (shift_ + 3 * (depth_ - level)); }
    [[nodiscard]] std::uint32_t bin(int level, std::int64_t position) const {
        return first_bin(level) + position / width(level);
    }

    // Holds a reference's extent and counts.
    [[nodiscard]] std::uint32_t summary_bin() const { return first_bin(depth_ + 1) + 1; }

private:
    static int bits(std::int64_t value) { return static_cast<int>(std::bit_width(static_cast<std::uint64_t>(value))); }
    static std::uint32_t first_bin(int level) { return ((1U << 3 * level) - 1) / 7; }

    int shift_;
    int depth_;
};

class CsiBuilder {
public:
    CsiBuilder(std::uint64_t header_bytes, archive::Index& index)
        : index_(index), layout_(header_bytes, index), geometry_(index) {}

    Buffer build() {
        out_.append(std::array<std::uint8_t, 4>{'C', 'S', 'I', 1});
        for (const int field : {geometry_.shift(), geometry_.depth(), 0}) out_.put<std::int32_t>(field);
        out_.put(index_.head().references);
        std::uint64_t unplaced = 0;
        std::int64_t next = 0;
        for (const archive::Tally& tally : index_.tallies()) {
            if (tally.reference == Region::kUnplaced) {
                unplaced = tally.counts.unmapped;
                continue;
            }
            for (; next < tally.reference; ++next) out_.put<std::int32_t>(0);
            put_reference(tally);
            ++next;
        }
        for (; next < index_.head().references; ++next) out_.put<std::int32_t>(0);
        out_.put(unplaced);
        return std::move(out_);
    }

private:
    struct Bin {
        std::int64_t begin = 0;
        std::vector<const Chunk*> chunks;
    };

    [[nodiscard]] std::vector<Chunk> chunks_of(const archive::Tally& tally) const {
        const std::int64_t limit = geometry_.width(0);
        std::vector<Chunk> chunks;
        for (std::uint64_t byte = tally.first_byte; byte < tally.end_byte;) {
            const archive::SliceEntry& slice = index_.slices()[layout_.slice_of(byte)];
            const archive::Extent& extent = slice.extent;
            Chunk chunk{.first_offset = layout_.virtual_offset(byte)};
            byte = std::min(tally.end_byte, slice.first_byte + slice.raw_bytes);
            chunk.end_offset = layout_.virtual_offset(byte);
            chunk.begin =
                std::clamp<std::int64_t>(extent.first_reference == tally.reference ? extent.begin : 0, 0, limit - 1);
            chunk.end =
                std::clamp(extent.last_reference == tally.reference ? extent.end : limit, chunk.begin + 1, limit);
            chunk.reach = std::max(chunk.end, chunks.empty() ? 0 : chunks.back().reach);
            chunks.push_back(chunk);
        }
        return chunks;
    }

    [[nodiscard]] std::map<std::uint32_t, Bin> bins_of(const std::vector<Chunk>& chunks) const {
        std::map<std::uint32_t, Bin> bins;
        const auto bin_at = [&](int level, std::int64_t position) -> Bin& {
            Bin& bin = bins[geometry_.bin(level, position)];
            bin.begin = position - position % geometry_.width(level);
            return bin;
        };
        for (const Chunk& chunk : chunks) {
            int level = geometry_.depth();
            while (geometry_.bin(level, chunk.begin) != geometry_.bin(level, chunk.end - 1)) --level;
            bin_at(level, chunk.begin).chunks.push_back(&chunk);
            if (&chunk == &chunks.back()) break;
            for (level = 1; level <= geometry_.depth(); ++level) {
                const std::int64_t past = chunk.reach + geometry_.width(level) - 1;
                if (past < geometry_.width(0)) bin_at(level, past);
            }
        }
        return bins;
    }

    void put_bin(std::uint32_t number, std::uint64_t first_offset, std::size_t chunks) {
        out_.put(number);
        out_.put(first_offset);
        out_.put<std::int32_t>(chunks);
    }

    void put_reference(const archive::Tally& tally) {
        const std::vector<Chunk> chunks = chunks_of(tally);
        if (chunks.empty()) fail_corrupt("the index gives a reference records but no bytes");
        const std::map<std::uint32_t, Bin> bins = bins_of(chunks);
        out_.put<std::int32_t>(bins.size() + 1);
        for (const auto& entry : bins) {
            const Bin& bin = entry.second;
            const auto short_of_it = [&](const Chunk& chunk) { return chunk.reach <= bin.begin; };
            const auto first = std::partition_point(chunks.begin(), chunks.end(), short_of_it);
            put_bin(entry.first, first == chunks.end() ? chunks.back().end_offset : first->first_offset,
                    bin.chunks.size());
            for (const Chunk* chunk : bin.chunks) {
                out_.put(chunk->first_offset);
                out_.put(chunk->end_offset);
            }
        }
        put_bin(geometry_.summary_bin(), 0, 2);
        out_.put(chunks.front().first_offset);
        out_.put(chunks.back().end_offset);
        out_.put(tally.counts.mapped);
        out_.put(tally.counts.unmapped);
    }

    archive::Index& index_;
    const Layout layout_;
    const Geometry geometry_;
    Buffer out_;
};

class CsiView final : public Stream {
public:
    explicit CsiView(ByteView csi) {
        for (std::size_t at = 0; at < csi.size(); at += kBlockData) {
            append_block(csi.subspan(at, std::min(kBlockData, csi.size() - at)), 0, file_);
        }
        file_.append(alignment::kBgzfEndBlock);
    }

    [[nodiscard]] std::optional<std::uint64_t> size() const override { return file_.size(); }

    std::size_t read(std::uint64_t offset, MutableBytes into) override {
        return MemorySource(file_.view()).read_at(offset, into);
    }

private:
    Buffer file_;
};

}  // namespace

std::unique_ptr<Stream> open_as_csi(const std::string& path) {
    FileSource source(path);
    archive::Frame header;
    archive::read_frame(source, 0, header);
    archive::Index index = archive::read_index(source);
    if (!index.grouped()) {
        throw Error(ErrorKind::unsupported,
                    "the records are not sorted by position, so htslib cannot query them; `ransack decompress` can");
    }
    return std::make_unique<CsiView>(CsiBuilder(header.head.raw_bytes, index).build().view());
}

}  // namespace ransack::hfile
