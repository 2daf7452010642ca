// Holds a copy against its original.
#pragma once

#include <algorithm>
#include <string>

#include "plugin/files/file_error.hpp"
#include "plugin/formats/input_file.hpp"

namespace ransack::cli {

// Follows the original's bytes, as pieces of the copy come.
class Comparison {
public:
    Comparison(const alignment::InputFile& file, Source& bytes) : name_(file.name()), bytes_(bytes) {}

    // Takes as many bytes as `piece` has, and returns how many agree before the first that does not.
    std::size_t common_prefix(ByteView piece) {
        for (std::size_t at = 0; at < piece.size();) {
            if (ahead_.empty() && !fill()) return at;
            const ByteView theirs = ahead_.first(std::min(ahead_.size(), piece.size() - at));
            if (!std::equal(theirs.begin(), theirs.end(), &piece[at])) {
                return at + (std::mismatch(theirs.begin(), theirs.end(), &piece[at]).first - theirs.begin());
            }
            at += theirs.size();
            ahead_ = ahead_.subspan(theirs.size());
        }
        return piece.size();
    }

    bool ended() { return ahead_.empty() && !fill(); }

    [[noreturn]] void fail(const std::string& place) const {
        throw Error(ErrorKind::corrupt, "it differs from " + name_ + ": " + place);
    }

private:
    // Large reads are the ones that use all the workers.
    static constexpr std::size_t kStepBytes = std::size_t{8} << 20;

    bool fill() {
        taken_.resize(kStepBytes);
        ahead_ = taken_.view().first(alignment::about(name_, [&] { return bytes_.read(taken_.span()); }));
        return !ahead_.empty();
    }

    std::string name_;
    Source& bytes_;
    Buffer taken_;
    ByteView ahead_;
};

}  // namespace ransack::cli
