#include "reference/fasta/gzip_text.hpp"

#include <libdeflate.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <mutex>
#include <new>
#include <vector>

#include "base/fail.hpp"

namespace ransack::reference {
namespace {

constexpr std::size_t kBlockBytes = std::size_t{1} << 16;
constexpr std::size_t kHeadBytes = 18;
constexpr std::size_t kTailBytes = 8;

// Where a block starts, as in a .gzi file.
struct Block {
    std::uint64_t stored;
    std::uint64_t text;
};

// Extends `blocks` from its last entry to one for the end of the file. Returns whether all on the way was bgzip.
bool walk_blocks(const Source& file, std::vector<Block>& blocks) {
    std::array<std::uint8_t, 4 + kHeadBytes> seam{};  // one block's length of text, and the head of the next
    const std::uint8_t* const head = &seam[4];
    std::size_t count = 4 + file.read_at(blocks.back().stored, MutableBytes(seam).subspan(4));
    do {
        if (count < seam.size() || load<std::uint32_t>(head) != 0x04088b1f ||
            load<std::uint32_t>(head + 12) != 0x00024342) {
            return false;
        }
        const std::size_t size = load<std::uint16_t>(head + 16) + 1U;
        const std::uint64_t end = blocks.back().stored + size;
        if (size < kHeadBytes + kTailBytes) return false;
        count = file.read_at(end - 4, seam);
        if (count < 4 || load<std::uint32_t>(seam.data()) > kBlockBytes) return false;
        blocks.push_back({end, blocks.back().text + load<std::uint32_t>(seam.data())});
    } while (count > 4);
    return true;
}

// The entries of the .gzi file, for as long as they could be true.
std::vector<Block> listed_blocks(const std::string& path) {
    std::vector<Block> blocks = {{0, 0}};
    const Buffer index = whole_file(path + ".gzi").value_or(Buffer());
    for (std::size_t at = 8; at + sizeof(Block) <= index.size(); at += sizeof(Block)) {
        const auto block = load<Block>(index.data() + at);
        if (block.stored - blocks.back().stored > kBlockBytes || block.text - blocks.back().text > kBlockBytes) break;
        blocks.push_back(block);
    }
    return blocks;
}

class BlockedText final : public TextFile {
public:
    BlockedText(std::unique_ptr<Source> file, std::string path, std::vector<Block> blocks)
        : file_(std::move(file)), path_(std::move(path)), blocks_(std::move(blocks)), slots_(blocks_.size()) {}

    [[nodiscard]] std::uint64_t size() const override { return blocks_.back().text; }

    void read(std::uint64_t offset, std::size_t count, Buffer& text) const override {
        text.resize(0);
        auto block = std::ranges::upper_bound(blocks_, offset, {}, &Block::text) - 1;
        for (; text.size() < count && block + 1 != blocks_.end(); ++block) {
            const std::shared_ptr<const Bytes> inflated = fetch(block - blocks_.begin());
            const ByteView rest = ByteView(*inflated).subspan(offset + text.size() - block->text);
            text.append(rest.first(std::min(rest.size(), count - text.size())));
        }
    }

private:
    // Indexing, hashing and coding sorted records each pass a block once. One that is wanted more often is kept for
    // good, or unsorted records would each inflate 64 KiB.
    static constexpr unsigned kPasses = 3;
    static constexpr std::size_t kRecent = 128;

    struct Slot {
        std::weak_ptr<const Bytes> text;
        unsigned inflations = 0;
    };

    std::shared_ptr<const Bytes> fetch(std::size_t number) const {
        Slot& slot = slots_[number];
        std::unique_lock lock(mutex_);
        if (auto text = slot.text.lock()) return text;
        lock.unlock();
        auto text = std::make_shared<const Bytes>(inflate_block(blocks_[number], blocks_[number + 1]));
        lock.lock();
        if (auto theirs = slot.text.lock()) return theirs;
        slot.text = text;
        (++slot.inflations > kPasses ? kept_.emplace_back() : recent_[turn_++ % kRecent]) = text;
        return text;
    }

    [[nodiscard]] Bytes inflate_block(Block block, Block next) const {
        const std::unique_ptr<libdeflate_decompressor, decltype(&libdeflate_free_decompressor)> inflater(
            libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
        if (!inflater) throw std::bad_alloc();
        Buffer stored;
        stored.resize(next.stored - block.stored);
        stored.resize(file_->read_at(block.stored, stored.span()));
        Bytes text(next.text - block.text);
        if (!text.empty() && libdeflate_gzip_decompress(inflater.get(), stored.data(), stored.size(), text.data(),
                                                        text.size(), nullptr) != LIBDEFLATE_SUCCESS) {
            fail_corrupt("the block at byte " + std::to_string(block.stored) + " of " + path_);
        }
        return text;
    }

    const std::unique_ptr<Source> file_;
    const std::string path_;
    const std::vector<Block> blocks_;
    mutable std::mutex mutex_;
    mutable std::vector<Slot> slots_;
    mutable std::array<std::shared_ptr<const Bytes>, kRecent> recent_;
    mutable std::size_t turn_ = 0;
    mutable std::vector<std::shared_ptr<const Bytes>> kept_;
};

class InflatedText final : public TextFile {
public:
    InflatedText(Source& file, const std::string& path) {
        z_stream stream{};
        if (inflateInit2(&stream, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
        const std::unique_ptr<z_stream, decltype(&inflateEnd)> ender(&stream, inflateEnd);
        Bytes stored(kBlockBytes);
        for (int status = Z_OK;;) {
            if (stream.avail_in == 0) {
                stream.next_in = stored.data();
                stream.avail_in = file.read(stored);
            }
            if (status == Z_STREAM_END && stream.avail_in == 0) return;
            if (status == Z_STREAM_END) inflateReset(&stream);
            if (stream.avail_out == 0) {
                stream.next_out = pieces_.emplace_back(kPieceBytes).data();
                stream.avail_out = kPieceBytes;
            }
            status = inflate(&stream, Z_NO_FLUSH);
            if (status == Z_BUF_ERROR) fail_truncated(path);
            if (status != Z_OK && status != Z_STREAM_END) fail_corrupt(path);
            size_ = pieces_.size() * kPieceBytes - stream.avail_out;
        }
    }

    [[nodiscard]] std::uint64_t size() const override { return size_; }

    void read(std::uint64_t offset, std::size_t count, Buffer& text) const override {
        text.resize(0);
        for (std::uint64_t at = offset; at < size_ && text.size() < count; at = offset + text.size()) {
            const ByteView rest = ByteView(pieces_[at / kPieceBytes]).subspan(at % kPieceBytes);
            text.append(rest.first(std::min<std::uint64_t>({rest.size(), count - text.size(), size_ - at})));
        }
    }

private:
    static constexpr std::size_t kPieceBytes = std::size_t{1} << 20;

    std::vector<Bytes> pieces_;
    std::uint64_t size_ = 0;
};

}  // namespace

std::unique_ptr<TextFile> open_gzip_text(std::unique_ptr<Source> file, const std::string& path) {
    // A .gzi made for another file is all but sure to end where no block starts.
    for (std::vector<Block> blocks : {listed_blocks(path), std::vector<Block>{{0, 0}}}) {
        if (walk_blocks(*file, blocks)) return std::make_unique<BlockedText>(std::move(file), path, std::move(blocks));
    }
    return std::make_unique<InflatedText>(*file, path);
}

}  // namespace ransack::reference
