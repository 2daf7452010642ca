// Writes the recipe of a BAM file while someone else reads it.
#pragma once

#include <cstdint>
#include <vector>

#include "archive/pipeline.hpp"
#include "plugin/formats/original/prover.hpp"
#include "plugin/formats/original/recipe.hpp"
#include "ransack/io.hpp"

namespace ransack::alignment {

// Passes a file's bytes on, and has workers prove that each block can be made again. Any call throws unsupported as
// soon as it is clear that too many cannot. Damage is left for the reader to report. The recipe does not depend on the
// number of threads.
class Recorder final : public Source {
public:
    // `source` is at its start, and must outlive the recorder. `file` has the name and the time.
    Recorder(Source& source, OriginalFile file, unsigned threads);

    std::size_t read(MutableBytes into) override;

    // Once all has been read.
    Buffer finish();

    // Throws if the odd blocks add too much to an archive of this size.
    void check_cost(std::uint64_t archive_bytes) const { check_cost(archive_bytes, file_.bytes); }

private:
    struct Group {
        Buffer blocks;
        std::size_t count = 0;
        std::vector<Engine> assumed;  // the known engines that the work started from

        std::vector<Engine> known;
        std::vector<Engine> engines;
        std::uint32_t check = 0;
        bool damaged = false;
    };

    static void prove(Group& group, Prover& prover);
    void sample();
    void cut_blocks(std::size_t margin);
    void submit();
    void take(Group& group);
    void tally(const BgzfBlock& block, Engine engine);
    void check_cost(std::uint64_t archive_bytes, std::uint64_t file_bytes) const;

    Source& source_;
    OriginalFile file_;
    Md5 md5_;
    Buffer uncut_;
    bool damaged_ = false;

    RecipeWriter recipe_;
    std::vector<Engine> known_;
    std::string magic_;  // the stream's first bytes
    std::uint64_t proved_bytes_ = 0;
    std::uint64_t blocks_ = 0;
    std::uint64_t odd_blocks_ = 0;
    std::uint64_t odd_bytes_ = 0;
    std::uint64_t first_odd_ = 0;

    Prover prover_;
    archive::Pipeline<Group, Prover> pipeline_;
};

// Throws the error for a file that cannot be made again. `cause` completes "the file cannot be reproduced: ".
[[noreturn]] void refuse_original(const std::string& cause);

}  // namespace ransack::alignment
