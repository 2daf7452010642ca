// A file that a user names for reading, and what its first bytes say that it is. "-" is standard input, and an archive
// may be named by a URL.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "plugin/files/sources.hpp"
#include "plugin/formats/detect.hpp"
#include "ransack/io.hpp"

namespace ransack::alignment {

class InputFile final : public Source {
public:
    explicit InputFile(const std::string& path);

    [[nodiscard]] const std::string& path() const { return path_; }
    [[nodiscard]] const std::string& name() const { return name_; }  // for messages; no secrets
    [[nodiscard]] const Detected& detected() const { return detected_; }

    // Tells `observer` the size of every read from now on. It may be called on any thread.
    void observe(std::function<void(std::size_t)> observer) { observer_ = std::move(observer); }

    std::size_t read(MutableBytes into) override { return counted(lookahead_.read(into)); }
    [[nodiscard]] std::optional<std::uint64_t> size() const override { return file_->size(); }
    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override {
        return counted(file_->read_at(offset, into));
    }

private:
    std::size_t counted(std::size_t bytes) const;

    std::string path_;
    std::string name_;
    std::unique_ptr<Source> file_;
    Lookahead lookahead_;
    Detected detected_;
    std::function<void(std::size_t)> observer_;
};

}  // namespace ransack::alignment
