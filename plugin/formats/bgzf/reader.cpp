#include <libdeflate.h>

#include <algorithm>
#include <new>
#include <string>
#include <vector>

#include "archive/pipeline.hpp"
#include "base/fail.hpp"
#include "plugin/files/fork_join.hpp"
#include "plugin/files/sources.hpp"
#include "plugin/files/text.hpp"
#include "plugin/formats/bgzf/bgzf.hpp"
#include "plugin/formats/detect.hpp"

namespace ransack::alignment {
namespace {

// A block's header and the next five bytes, which tell a stored block. The shortest block is longer than this.
constexpr std::size_t kLeadBytes = kBgzfHeaderBytes + kStoredPrefixBytes;
constexpr std::size_t kSubfieldsAt = 12;
constexpr std::size_t kLeastJobBytes = std::size_t{256} << 10;

std::string block_at(std::uint64_t offset) { return "the BGZF block at byte " + std::to_string(offset); }

[[noreturn]] void fail_cut(std::uint64_t offset) { fail_truncated(block_at(offset) + " is cut short"); }

// Bytes 4 to 9 hold a time and a system, which may be anything.
bool starts_as_ours(ByteView bytes, std::size_t from, std::size_t to) {
    return bytes.size() >= to && std::equal(&kBgzfEndBlock[from], &kBgzfEndBlock[to], &bytes[from]);
}

// Nearly every block has the one subfield.
bool has_plain_header(ByteView bytes) { return starts_as_ours(bytes, 0, 4) && starts_as_ours(bytes, 10, 16); }

// With all its subfields, or 0 if this is no gzip header that has any.
std::size_t header_size(ByteView bytes) {
    const bool has_subfields = bytes.size() >= kSubfieldsAt && starts_as_ours(bytes, 0, 4);
    return has_subfields ? kSubfieldsAt + load<std::uint16_t>(&bytes[kSubfieldsAt - 2]) : 0;
}

// What the subfield BC says, or 0 if `bytes` hold none. A subfield is two letters, a 16-bit length and its data.
std::size_t declared_size(ByteView bytes) {
    const std::size_t end = std::min(bytes.size(), header_size(bytes));
    for (std::size_t at = kSubfieldsAt; at + 6 <= end; at += 4 + load<std::uint16_t>(&bytes[at + 2])) {
        if (std::equal(&bytes[at], &bytes[at + 4], &kBgzfEndBlock[kSubfieldsAt])) {
            return std::size_t{1} + load<std::uint16_t>(&bytes[at + 4]);
        }
    }
    return 0;
}

struct Block {
    std::uint64_t offset = 0;  // in the file
    std::size_t header_bytes = 0;
    std::size_t body_bytes = 0;  // between the header and the trailer
    bool stored = false;
    bool follows_an_end = false;
    std::uint32_t crc = 0;
    MutableBytes data{};
};

// Unless the worker fetches them, stored blocks are in place and the bodies of the others lie end to end in `bodies`.
struct Job {
    std::vector<Block> blocks;
    Buffer bodies;
};

class Inflater {
public:
    Inflater() : state_(libdeflate_alloc_decompressor(), libdeflate_free_decompressor) {
        if (!state_) throw std::bad_alloc();
    }

    void run(Job& job, const Source* fetch_from) {
        ByteView bodies = job.bodies.view();
        for (const Block& block : job.blocks) {
            if (fetch_from != nullptr) bodies = fetch(*fetch_from, block);
            if (!block.stored) {
                if (libdeflate_deflate_decompress(state_.get(), bodies.data(), block.body_bytes, block.data.data(),
                                                  block.data.size(), nullptr) != LIBDEFLATE_SUCCESS) {
                    fail_corrupt(block_at(block.offset) + " does not inflate");
                }
                bodies = bodies.subspan(block.body_bytes);
            }
            if (libdeflate_crc32(0, block.data.data(), block.data.size()) != block.crc) {
                fail_corrupt(block_at(block.offset) + " fails its checksum");
            }
            if (block.follows_an_end && as_text(block.data).starts_with("BAM\1")) {
                fail_corrupt("another BAM file starts at byte " + std::to_string(block.offset) + "; " + kHowToJoin);
            }
        }
    }

private:
    ByteView fetch(const Source& source, const Block& block) {
        body_.resize(block.body_bytes);
        const MutableBytes into = block.stored ? block.data : body_.span();
        const std::uint64_t from = block.offset + (block.stored ? kLeadBytes : block.header_bytes);
        if (source.read_at(from, into) < into.size()) fail_cut(block.offset);
        return body_.view();
    }

    std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> state_;
    Buffer body_;
};

class BgzfSource final : public Source {
public:
    BgzfSource(Source& source, unsigned threads)
        : source_(source),
          workers_fetch_(workers_fetch(source, threads)),
          jobs_(threads <= 1 ? 64 : 4 * std::size_t{threads}),
          pipeline_(threads,
                    [this](Job& job, Inflater& inflater) { inflater.run(job, workers_fetch_ ? &source_ : nullptr); }) {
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
        const std::size_t job_bytes = std::max(kLeastJobBytes, into.size() / jobs_);
        std::size_t filled = 0;
        const auto more = [&] { return into.size() - filled >= kBgzfMaxBlockBytes && !at_end(); };
        fork_join(pipeline_, [&] {
            while (more()) {
                if (pipeline_.full()) pipeline_.collect();
                Job& job = pipeline_.next();
                job.bodies.clear();
                job.blocks.clear();
                const std::uint64_t start = filled + offset_;
                do {
                    filled += add_block(into.subspan(filled), job);
                } while (filled + offset_ - start < job_bytes && more());
                pipeline_.submit();
            }
        });
        return filled;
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
        if (lead_bytes_ >= kBgzfHeaderBytes && header_size(lead_) == 0)
            fail_corrupt(block_at(offset_) + " has no header");
        if (lead_bytes_ < kLeadBytes) fail_cut(offset_);
        Block block{offset_};
        std::array<std::uint8_t, kBgzfTrailerBytes + kLeadBytes> seam{};
        const std::size_t seam_bytes = has_plain_header(lead_) ? read_plain(block, into, job.bodies, seam)
                                                               : read_with_subfields(block, job.bodies, seam);
        if (seam_bytes < kBgzfTrailerBytes) fail_cut(offset_);
        lead_bytes_ = seam_bytes - kBgzfTrailerBytes;
        std::copy_n(&seam[kBgzfTrailerBytes], kLeadBytes, lead_.begin());

        block.crc = load<std::uint32_t>(seam.data());
        const std::size_t data_bytes = load<std::uint32_t>(&seam[4]);
        if (block.stored ? data_bytes != block.body_bytes - kStoredPrefixBytes : data_bytes > kBgzfMaxBlockBytes) {
            fail_corrupt(block_at(offset_) + " has an impossible size");
        }
        block.data = into.first(data_bytes);
        block.follows_an_end = last_was_empty_ && had_data_;
        job.blocks.push_back(block);
        offset_ += block.header_bytes + block.body_bytes + kBgzfTrailerBytes;
        had_data_ |= data_bytes > 0;
        last_was_empty_ = data_bytes == 0;
        return data_bytes;
    }

    // These two fill `seam` with the block's trailer and the next lead, and return how much of that there is.
    std::size_t read_plain(Block& block, MutableBytes into, Buffer& bodies, MutableBytes seam) {
        const std::size_t size = declared_size(lead_);
        if (size < kBgzfEndBlock.size()) fail_corrupt(block_at(offset_) + " has an impossible size");
        block.header_bytes = kBgzfHeaderBytes;
        block.body_bytes = size - kBgzfHeaderBytes - kBgzfTrailerBytes;
        block.stored = is_stored(block.body_bytes);
        return workers_fetch_ ? source_.read_at(offset_ + size - kBgzfTrailerBytes, seam)
                              : read_body(block, into, bodies, seam);
    }

    std::size_t read_with_subfields(Block& block, Buffer& bodies, MutableBytes seam) {
        whole_.clear();
        whole_.append(lead_);
        block.header_bytes = header_size(lead_);
        if (!extend_whole(block.header_bytes)) return 0;
        const std::size_t size = declared_size(whole_.view());
        if (size == 0) fail_corrupt(block_at(offset_) + " has no header");
        if (size <= block.header_bytes + kBgzfTrailerBytes) fail_corrupt(block_at(offset_) + " has an impossible size");
        block.body_bytes = size - block.header_bytes - kBgzfTrailerBytes;
        if (!extend_whole(size)) return 0;
        extend_whole(size + kLeadBytes);
        if (!workers_fetch_) bodies.append(whole_.view().subspan(block.header_bytes, block.body_bytes));
        ByteView rest = whole_.view().subspan(size - kBgzfTrailerBytes);
        return hand_over(rest, seam);
    }

    // False if the file ends first.
    bool extend_whole(std::size_t size) {
        const std::size_t had = whole_.size();
        if (size <= had) return true;
        const MutableBytes room(whole_.extend(size - had), size - had);
        whole_.resize(had + (workers_fetch_ ? source_.read_at(offset_ + had, room) : read_fully(source_, room)));
        return whole_.size() == size;
    }

    [[nodiscard]] bool is_stored(std::size_t body) const {
        const auto length = load<std::uint16_t>(&lead_[kBgzfHeaderBytes + 1]);
        const auto complement = load<std::uint16_t>(&lead_[kBgzfHeaderBytes + 3]);
        return lead_[kBgzfHeaderBytes] == 1 && length + kStoredPrefixBytes == body && (length ^ complement) == 0xffff;
    }

    // Takes the body and the seam in one read. A stored body goes straight to `into`, where the two fill no more
    // than the block's own size. Returns how much of the seam there is.
    std::size_t read_body(const Block& block, MutableBytes into, Buffer& bodies, MutableBytes seam) {
        const std::size_t start = bodies.size();
        if (!block.stored)
            std::copy_n(&lead_[kBgzfHeaderBytes], kStoredPrefixBytes, bodies.extend(block.body_bytes + seam.size()));
        const MutableBytes rest = (block.stored ? into : bodies.span().subspan(start + kStoredPrefixBytes))
                                      .first(block.body_bytes + seam.size() - kStoredPrefixBytes);
        const std::size_t missing = rest.size() - read_fully(source_, rest);
        if (missing > kLeadBytes) return 0;
        const std::uint8_t* end = rest.data() + rest.size();  // a body may be shorter than the lead's part of it
        std::copy(end - seam.size(), end - missing, seam.begin());
        if (!block.stored) bodies.resize(start + block.body_bytes);
        return seam.size() - missing;
    }

    Source& source_;
    bool workers_fetch_;
    std::size_t jobs_;  // into which a large read is cut: few, or small enough to stay in one thread's cache
    std::array<std::uint8_t, kLeadBytes> lead_{};
    std::size_t lead_bytes_ = 0;
    std::uint64_t offset_ = 0;  // of lead_
    bool last_was_empty_ = false;
    bool had_data_ = false;
    Buffer whole_;  // a block with further subfields
    Buffer spill_;  // takes a block when the caller's memory might not
    ByteView spilt_;
    archive::Pipeline<Job, Inflater> pipeline_;
};

}  // namespace

bool is_bgzf(ByteView first_bytes) { return declared_size(first_bytes) > 0; }

std::unique_ptr<Source> open_bgzf(Source& source, unsigned threads) {
    return std::make_unique<BgzfSource>(source, threads);
}

}  // namespace ransack::alignment
