#include "ransack/block_file.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "base/buffer.hpp"
#include "base/fail.hpp"
#include "cram/sizes.hpp"

namespace ransack {
namespace {

// A numbered block's content id: 'R' in the top byte, which no CRAM data series has; a bit for the last block; and the
// block's place in the file, modulo 2^23.
constexpr std::uint32_t kNumbered = std::uint32_t{'R'} << 24;
constexpr std::uint32_t kLast = 1U << 23;

std::uint32_t numbered_id(std::uint64_t index) { return kNumbered | static_cast<std::uint32_t>(index % kLast); }

}  // namespace

struct BlockWriter::State {
    Sink sink;
    CodecOptions options;
    std::size_t block_bytes;
    Buffer pending{};
    std::uint64_t index = 0;
    bool finished = false;

    void check_open() const {
        if (finished) throw Error(ErrorKind::invalid_argument, "the block file is already finished");
    }

    void flush(bool last) {
        sink(encode_block(pending.view(), options, static_cast<std::int32_t>(numbered_id(index) | (last ? kLast : 0))));
        ++index;
        pending.clear();
    }
};

BlockWriter::BlockWriter(Sink sink, const CodecOptions& options, std::size_t block_bytes)
    : state_(new State{std::move(sink), options, block_bytes}) {
    if (block_bytes == 0 || block_bytes > kMaxBlockBytes) {
        throw Error(ErrorKind::invalid_argument, "a block must hold 1 to " + std::to_string(kMaxBlockBytes) + " bytes");
    }
}

BlockWriter::BlockWriter(BlockWriter&&) noexcept = default;
BlockWriter& BlockWriter::operator=(BlockWriter&&) noexcept = default;
BlockWriter::~BlockWriter() = default;

// A full block waits for the next byte, which shows that it is not the last.
void BlockWriter::write(ByteView data) {
    State& state = *state_;
    state.check_open();
    while (!data.empty()) {
        if (state.pending.size() == state.block_bytes) state.flush(false);
        const std::size_t size = std::min(data.size(), state.block_bytes - state.pending.size());
        state.pending.append(data.first(size));
        data = data.subspan(size);
    }
}

void BlockWriter::finish() {
    state_->check_open();
    state_->flush(true);
    state_->finished = true;
}

struct BlockReader::State {
    Source source;
    std::size_t limit;
    Buffer input{};  // from the start of the next block
    Buffer data{};
    BlockHeader header{};
    std::uint64_t index = 0;
    std::uint64_t offset = 0;
    bool numbered = false;
    bool saw_last = false;
    bool drained = false;

    // Memory grows with the bytes that arrive, never with a size that a header claims.
    void fill(std::size_t wanted) {
        constexpr std::size_t kStep = 1 << 20;
        while (input.size() < wanted && !drained) {
            const std::size_t size = input.size();
            const std::size_t step = std::min(wanted - size, kStep);
            input.reserve(size + step);
            const std::size_t got = source({input.data() + size, step});
            input.resize(size + std::min(got, step));
            drained = got == 0;
        }
    }

    void check_place() {
        const auto id = static_cast<std::uint32_t>(header.content_id);
        const bool has_number = id >> 24 == kNumbered >> 24;
        if (index == 0) numbered = has_number;
        if (has_number != numbered || (numbered && (id & ~kLast) != numbered_id(index))) {
            fail_corrupt("a block is missing, repeated or out of order");
        }
        saw_last = numbered && (id & kLast) != 0;
    }

    // Runs `work`, and names this block in any error of the data's.
    template <class Work>
    void in_block(Work work) const {
        try {
            work();
        } catch (const Error& error) {
            throw Error(error.kind(), "block " + std::to_string(index + 1) + " at byte " + std::to_string(offset) +
                                          ": " + error.what());
        }
    }

    // False at a proper end.
    bool read_header() {
        if (input.empty()) {
            if (index == 0) fail_truncated("the file is empty");
            if (numbered && !saw_last) fail_truncated("the file ends before its last block");
            return false;
        }
        if (saw_last) fail_corrupt("bytes follow the last block");
        const std::optional<BlockHeader> found = peek_block_header(input.view());
        if (!found) fail_truncated("the block's header");
        constexpr std::uint8_t kLastContentType = 5;
        if (found->content_type > kLastContentType) fail_corrupt("this is not a CRAM block");
        header = *found;
        cram::check_size(header.raw_size, limit);
        cram::check_size(header.stored_size, 2 * header.raw_size + (1 << 20));  // no codec grows data further
        return true;
    }

    void decode() {
        if (input.size() < header.block_size) fail_truncated("the block");
        data.clear();
        data.resize(header.raw_size);
        decode_block_into(input.view(), data.span());
        check_place();
    }
};

BlockReader::BlockReader(Source source, std::size_t limit) : state_(new State{std::move(source), limit}) {}

BlockReader::BlockReader(BlockReader&&) noexcept = default;
BlockReader& BlockReader::operator=(BlockReader&&) noexcept = default;
BlockReader::~BlockReader() = default;

std::optional<ByteView> BlockReader::next() {
    State& state = *state_;
    state.fill(kMaxBlockHeaderBytes);
    bool more = false;
    state.in_block([&] { more = state.read_header(); });
    if (!more) return std::nullopt;
    const std::size_t size = state.header.block_size;
    state.fill(size);
    state.in_block([&] { state.decode(); });

    const ByteView rest = state.input.view().subspan(size);
    std::copy(rest.begin(), rest.end(), state.input.data());
    state.input.resize(rest.size());
    ++state.index;
    state.offset += size;
    return state.data.view();
}

const BlockHeader& BlockReader::header() const { return state_->header; }

}  // namespace ransack
