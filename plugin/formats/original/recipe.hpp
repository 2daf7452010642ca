// How an original BAM file was cut and deflated: all that is needed, beside its stream, to make the file again.
// docs/format-original.md specifies the bytes.
#pragma once

#include <cstdint>
#include <ctime>
#include <optional>
#include <string>

#include "base/byte_reader.hpp"
#include "plugin/formats/bgzf/block.hpp"
#include "plugin/formats/original/engines.hpp"
#include "plugin/formats/original/md5.hpp"

namespace ransack::alignment {

// The kind of the archive's attachment that holds a recipe.
inline constexpr char kRecipeKind = 'o';

// This many blocks share a check, and are one worker's job.
inline constexpr std::size_t kGroupBlocks = 8;

// Of a group's blocks, as they lie in the file.
std::uint32_t group_check(ByteView blocks);

struct OriginalFile {
    std::string name;  // without its folder; empty for a pipe
    std::optional<timespec> modified;
    std::uint64_t bytes = 0;
    Md5::Digest md5{};

    // As installed() named them when the blocks were proved. Empty if no block needs that library.
    std::string zlib;
    std::string libdeflate;
};

// How to make one block. Its views live as long as its recipe.
struct BlockPlan {
    Engine engine;
    ByteView head;  // with 0 for the block's size
    std::size_t size_at = 0;
    std::size_t data_bytes = 0;
    ByteView extra;  // the deflated bytes for Library::none, and the pieces for Library::stored_in_pieces
};

class RecipeWriter {
public:
    // Groups come in the file's order, and only the last may be short. `engines` has one for each block.
    void add_group(ByteView blocks, const std::vector<Engine>& engines, std::uint32_t check);

    // Fills in the file's libraries.
    Buffer finish(OriginalFile file);

private:
    void add(const BgzfBlock& block, Engine engine);
    void end_run();

    Buffer runs_;
    Buffer sizes_;
    Buffer extras_;
    Buffer checks_;
    bool needs_zlib_ = false;
    bool needs_libdeflate_ = false;

    std::uint64_t run_blocks_ = 0;
    Engine run_engine_;
    Bytes run_head_;
    Bytes head_;
};

// Decodes only the facts about the file.
OriginalFile describe_original(ByteView recipe);

class RecipeReader {
public:
    explicit RecipeReader(ByteView recipe);

    [[nodiscard]] const OriginalFile& file() const { return file_; }
    [[nodiscard]] bool done() const { return sizes_.done(); }
    BlockPlan next_block();
    std::uint32_t next_check() { return checks_.get<std::uint32_t>(); }

private:
    void begin_run();

    OriginalFile file_;
    std::array<Buffer, 4> sections_;
    ByteReader runs_;
    ByteReader sizes_;
    ByteReader extras_;
    ByteReader checks_;
    std::uint64_t run_blocks_ = 0;  // that are left
    BlockPlan run_;
};

}  // namespace ransack::alignment
