// The files that a user names. "-" is standard input or output.
#pragma once

#include <sys/uio.h>

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "plugin/files/sources.hpp"
#include "plugin/formats/detect.hpp"
#include "ransack/io.hpp"

namespace ransack::alignment {

class InputFile final : public Source {
public:
    explicit InputFile(const std::string& path);

    [[nodiscard]] const std::string& path() const { return path_; }
    [[nodiscard]] const std::string& name() const { return name_; }  // for messages
    [[nodiscard]] const Detected& detected() const { return detected_; }

    // Tells `observer` the size of every read from now on. It may be called on any thread.
    void observe(std::function<void(std::size_t)> observer) { observer_ = std::move(observer); }

    std::size_t read(MutableBytes into) override { return counted(lookahead_.read(into)); }
    [[nodiscard]] std::optional<std::uint64_t> size() const override { return file_.size(); }
    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override {
        return counted(file_.read_at(offset, into));
    }

private:
    std::size_t counted(std::size_t bytes) const;

    std::string path_;
    std::string name_;
    FileSource file_;
    Lookahead lookahead_;
    Detected detected_;
    std::function<void(std::size_t)> observer_;
};

struct OutputOptions {
    bool overwrite = false;
    bool binary = false;              // then a terminal is refused
    std::vector<std::string> inputs;  // paths that must not be written over, whatever `overwrite` says
};

// A FileSink that refuses what a user would regret.
class OutputFile final : public Sink {
public:
    OutputFile(const std::string& path, const OutputOptions& options);

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] bool is_terminal() const;
    [[noreturn]] void refuse_terminal() const;

    void write(ByteView bytes) override { sink_.write(bytes); }
    void write(std::span<const iovec> parts);
    void commit() { sink_.commit(); }

private:
    std::string name_;
    FileSink sink_;
};

// A nameless file in TMPDIR: write it, then read it with read_at().
class ScratchFile final : public Source, public Sink {
public:
    ScratchFile();
    ~ScratchFile() override;

    void write(ByteView bytes) override;
    std::size_t read(MutableBytes into) override;
    [[nodiscard]] std::optional<std::uint64_t> size() const override { return size_; }
    std::size_t read_at(std::uint64_t offset, MutableBytes into) const override;

private:
    std::string name_;
    int descriptor_ = -1;
    std::uint64_t size_ = 0;
    std::uint64_t position_ = 0;
};

}  // namespace ransack::alignment
