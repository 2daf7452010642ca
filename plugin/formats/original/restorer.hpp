// Makes an original BAM file again, from its stream and its recipe.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "archive/pipeline.hpp"
#include "plugin/formats/original/recipe.hpp"

namespace ransack::alignment {

// Hands on only blocks that have passed their check, and the last ones only once the whole file's MD5 is right. Throws
// unsupported, and names the library that is needed, if the one installed gives other bytes.
class Restorer {
public:
    using Consumer = std::function<void(ByteView whole_blocks)>;

    Restorer(ByteView recipe, unsigned threads, Consumer consume);

    [[nodiscard]] const OriginalFile& file() const { return recipe_.file(); }

    // The next piece of the stream, from its header on.
    void write(ByteView piece);
    void finish();

private:
    struct Group {
        std::vector<BlockPlan> plans;
        std::size_t data_bytes = 0;
        std::uint32_t check = 0;
        bool last = false;
        Buffer data;

        Buffer blocks;
        bool right = false;
    };

    static void make(Group& group, Deflaters& deflaters);
    void plan();
    void take(const Group& group);
    [[noreturn]] void fail(const Group& group) const;

    RecipeReader recipe_;
    Consumer consume_;
    Md5 md5_;
    std::uint64_t bytes_ = 0;
    bool planned_ = false;  // whether the pipeline's next group waits for data
    archive::Pipeline<Group, Deflaters> pipeline_;
};

}  // namespace ransack::alignment
