#include <libdeflate.h>

#include <algorithm>
#include <new>
#include <string>
#include <vector>

#include "archive/pipeline.hpp"
#include "base/fail.hpp"
#include "plugin/alignment/bgzf.hpp"
#include "plugin/alignment/sources.hpp"

namespace ransack::alignment {
namespace {

// A block's header and the next five bytes, which tell a stored block. The shortest block is longer than this.
constexpr std::size_t kLeadBytes = kBgzfHeaderBytes + kStoredPrefixBytes;
constexpr std::size_t kJobBytes = std::size_t{512} << 10;

std::string block_at(std::uint64_t offset) { return "the BGZF block at byte " + std::to_string(offset); }

struct Block {
    std::uint64_t offset = 0;        // in the file
    std::size_t deflated_at = 0;     // in the job's bytes
    std::size_t deflated_bytes = 0;  // 0 when the data is already in place
    std::uint32_t crc = 0;
    MutableBytes data;
};

struct Job {
    Buffer deflated;
    std::vector<Block> blocks;
};

class Inflater {
public:
    Inflater() : state_(libdeflate_alloc_decompressor(), libdeflate_free_decompressor) {
        if (!state_) throw std::bad_alloc();
    }

    void run(Job& job) {
        for (const Block& block : job.blocks) {
            if (block.deflated_bytes > 0 &&
                libdeflate_deflate_decompress(state_.get(), job.deflated.data() + block.deflated_at,
                                              block.deflated_bytes, block.data.data(), block.data.size(),
                                              nullptr) != LIBDEFLATE_SUCCESS) {
                fail_corrupt(block_at(block.offset) + " does not inflate");
            }
            if (libdeflate_crc32(0, block.data.data(), block.data.size()) != block.crc) {
                fail_corrupt(block_at(block.offset) + " fails its checksum");
            }
        }
    }

private:
    std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> state_;
};

class BgzfSource final : public Source {
public:
    BgzfSource(Source& source, unsigned threads)
        : source_(source), pipeline_(threads, [](Job& job, Inflater& inflater) { inflater.run(job); }) {
        spill_.resize(kBgzfMaxBlockBytes);
        lead_bytes_ = read_fully(source_, lead_);
    }

    std::size_t read(MutableBytes into) override {
        if (spilt_.empty()) {
            if (into.size() >= kBgzfMaxBlockBytes) return inflate_into(into);
            spilt_ = spill_.view().first(inflate_into(spill_.span()));
        }
        return hand_over(spilt_, into);
    }

private:
    // Takes blocks while the largest possible one would fit.
    std::size_t inflate_into(MutableBytes into) {
        std::size_t filled = 0;
        const auto more = [&] { return into.size() - filled >= kBgzfMaxBlockBytes && !at_end(); };
        try {
            while (more()) {
                if (pipeline_.full()) pipeline_.collect();
                Job& job = pipeline_.next();
                job.deflated.clear();
                job.blocks.clear();
                const std::uint64_t start = filled + offset_;
                do {
                    filled += add_block(into.subspan(filled), job);
                } while (filled + offset_ - start < kJobBytes && more());
                pipeline_.submit();
            }
            while (!pipeline_.empty()) pipeline_.collect();
        } catch (...) {
            abandon();
            throw;
        }
        return filled;
    }

    // Waits until no worker writes to the caller's memory. An error is already on its way.
    void abandon() {
        while (!pipeline_.empty()) {
            try {
                pipeline_.collect();
            } catch (const std::exception&) {
                continue;
            }
        }
    }

    [[nodiscard]] bool at_end() const {
        if (lead_bytes_ == 0 && !last_was_empty_) {
            fail_truncated("the file ends at byte " + std::to_string(offset_) +
                           " without BGZF's end-of-file block, so it was cut short");
        }
        return lead_bytes_ == 0;
    }

    // Reads the block that lead_ starts, and the next block's lead with it. Returns the size of its data.
    std::size_t add_block(MutableBytes into, Job& job) {
        if (lead_bytes_ >= kBgzfHeaderBytes && !is_bgzf(lead_)) fail_corrupt(block_at(offset_) + " has no header");
        if (lead_bytes_ < kLeadBytes) fail_truncated(block_at(offset_) + " is cut short");
        const std::size_t size = std::size_t{1} + load<std::uint16_t>(&lead_[kBgzfHeaderBytes - 2]);
        if (size < kBgzfEndBlock.size()) fail_corrupt(block_at(offset_) + " has an impossible size");
        const std::size_t body = size - kBgzfHeaderBytes - kBgzfTrailerBytes;

        const bool stored = is_stored(body);
        Block block{offset_, job.deflated.size(), stored ? 0 : body, 0, {}};
        if (stored) {
            block.data = into.first(body - kStoredPrefixBytes);
            if (read_fully(source_, block.data) < block.data.size())
                fail_truncated(block_at(offset_) + " is cut short");
        } else {
            job.deflated.append(ByteView(lead_).last(kStoredPrefixBytes));
        }
        const std::size_t trailer = block.deflated_at + block.deflated_bytes;
        finish_block(trailer + kBgzfTrailerBytes, job.deflated);

        block.crc = load<std::uint32_t>(&job.deflated[trailer]);
        const std::size_t data_bytes = load<std::uint32_t>(&job.deflated[trailer + 4]);
        if (stored ? data_bytes != block.data.size() : data_bytes > kBgzfMaxBlockBytes) {
            fail_corrupt(block_at(offset_) + " has an impossible size");
        }
        block.data = into.first(data_bytes);
        job.blocks.push_back(block);
        offset_ += size;
        last_was_empty_ = data_bytes == 0;
        return data_bytes;
    }

    [[nodiscard]] bool is_stored(std::size_t body) const {
        const auto length = load<std::uint16_t>(&lead_[kBgzfHeaderBytes + 1]);
        const auto complement = load<std::uint16_t>(&lead_[kBgzfHeaderBytes + 3]);
        return lead_[kBgzfHeaderBytes] == 1 && length + kStoredPrefixBytes == body && (length ^ complement) == 0xffff;
    }

    // Extends `bytes` to `end`, and refills lead_, in one read.
    void finish_block(std::size_t end, Buffer& bytes) {
        append_from(source_, end - bytes.size() + kLeadBytes, bytes);
        if (bytes.size() < end) fail_truncated(block_at(offset_) + " is cut short");
        lead_bytes_ = bytes.size() - end;
        std::copy_n(bytes.data() + end, lead_bytes_, lead_.begin());
        bytes.resize(end);
    }

    Source& source_;
    std::array<std::uint8_t, kLeadBytes> lead_{};
    std::size_t lead_bytes_ = 0;
    std::uint64_t offset_ = 0;  // of lead_
    bool last_was_empty_ = false;
    Buffer spill_;  // takes a block when the caller's memory might not
    ByteView spilt_;
    archive::Pipeline<Job, Inflater> pipeline_;
};

}  // namespace

bool is_bgzf(ByteView first_bytes) {
    // Bytes 4 to 9 hold a time and a system, which may be anything.
    const auto same = [&](std::size_t from, std::size_t to) {
        return std::equal(&kBgzfEndBlock[from], &kBgzfEndBlock[to], &first_bytes[from]);
    };
    return first_bytes.size() >= kBgzfHeaderBytes && same(0, 4) && same(10, 16);
}

std::unique_ptr<Source> open_bgzf(Source& source, unsigned threads) {
    return std::make_unique<BgzfSource>(source, threads);
}

}  // namespace ransack::alignment
