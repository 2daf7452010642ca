// Files of CRAM blocks, written and read in bounded memory.
//
// The writer numbers its blocks in their content ids and marks the last, so the reader notices a block that is dropped,
// repeated or moved, and a file that is cut between two. Blocks from other writers are read too, on their CRC32 alone.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>

#include "ransack/block.hpp"

namespace ransack {

inline constexpr std::size_t kDefaultBlockBytes = 1'000'000;

// The writer's largest block, and the reader's default limit.
inline constexpr std::size_t kMaxBlockBytes = std::size_t{256} << 20;

class RANSACK_API BlockWriter {
public:
    // Takes one whole block a call. What it throws passes through.
    using Sink = std::function<void(ByteView)>;

    // Cuts the data into blocks of `block_bytes`, 1 to kMaxBlockBytes.
    explicit BlockWriter(Sink sink, const CodecOptions& options = {}, std::size_t block_bytes = kDefaultBlockBytes);
    BlockWriter(BlockWriter&&) noexcept;
    BlockWriter& operator=(BlockWriter&&) noexcept;
    ~BlockWriter();

    void write(ByteView data);

    // Writes the last block. Without this call, the file reads as truncated.
    void finish();

private:
    struct State;
    std::unique_ptr<State> state_;
};

class RANSACK_API BlockReader {
public:
    // Fills the start of the span and returns how many bytes that was: 0 only at the end. What it throws passes
    // through.
    using Source = std::function<std::size_t(MutableBytes)>;

    // `limit` bounds each block's decoded size.
    explicit BlockReader(Source source, std::size_t limit = kMaxBlockBytes);
    BlockReader(BlockReader&&) noexcept;
    BlockReader& operator=(BlockReader&&) noexcept;
    ~BlockReader();

    // The next block's data, which may be empty and lasts until the next call; none after the last block.
    // An error's message names the block and its offset in the file.
    std::optional<ByteView> next();

    // Of the block that next() last returned.
    [[nodiscard]] const BlockHeader& header() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ransack
