// SAM or BAM, however it was saved, as the uncompressed BAM stream that an archive stores.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "plugin/formats/detect.hpp"
#include "ransack/io.hpp"

namespace ransack::alignment {

struct StreamOptions {
    unsigned threads = 1;

    // Asked for @SQ lines when SAM text has none.
    std::function<std::string()> missing_sq_lines{};

    // Told, on any thread and any number of times, that SAM text has float tags.
    std::function<void()> on_floats{};
};

// Takes gzip, BGZF and UTF-16 off a source, which must outlive it. What is left is SAM text or BAM: anything else is
// an error that says what it is.
class Unwrapped final : public Source {
public:
    Unwrapped(Source& source, unsigned threads);
    ~Unwrapped() override;

    [[nodiscard]] bool is_sam() const { return is_sam_; }
    std::size_t read(MutableBytes into) override { return layers_.back()->read(into); }
    [[nodiscard]] std::optional<std::uint64_t> size() const override { return layers_.back()->size(); }
    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override {
        return layers_.back()->read_at(offset, into);
    }

private:
    std::vector<std::unique_ptr<Source>> layers_;
    bool is_sam_ = false;
};

// BAM comes through byte for byte. Errors give the line or the offset, but not the file's name.
std::unique_ptr<Source> open_bam_stream(std::unique_ptr<Unwrapped> content, const StreamOptions& options = {});
std::unique_ptr<Source> open_bam_stream(Source& source, const StreamOptions& options = {});

}  // namespace ransack::alignment
